#include "core/system/early_sync.h"

#include <cerrno>
#include <system_error>

#include "core/system/system_calls.h"

namespace pointsweep {

EarlySync::EarlySync(const File& file) : name_(file.name()) {
  try {
    thread_ = std::thread(&EarlySync::serve, this, file.descriptor());
  } catch (const std::system_error&) {
    is_stopping_ = true;
  }
}

EarlySync::~EarlySync() {
  stop();
}

void EarlySync::serve(int descriptor) {
  std::unique_lock lock(mutex_);
  while (error_ == 0) {
    changed_.wait(lock, [this] { return is_requested_ || is_stopping_; });
    if (is_stopping_) return;
    is_requested_ = false;
    lock.unlock();
    if (call(&SystemCalls::fsync, descriptor) != 0) error_ = errno;
    lock.lock();
  }
}

void EarlySync::request() {
  const std::lock_guard lock(mutex_);
  is_requested_ = true;
  changed_.notify_one();
}

void EarlySync::stop() {
  {
    const std::lock_guard lock(mutex_);
    is_stopping_ = true;
    changed_.notify_one();
  }
  if (thread_.joinable()) thread_.join();
}

void EarlySync::finish() {
  stop();
  if (error_ == 0 || error_ == EINVAL) return;
  errno = error_;
  fail_call("sync", name_);
}

}  // namespace pointsweep
