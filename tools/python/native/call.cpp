#include "tools/python/native/call.h"

#include <chrono>

#include "pointsweep/error.h"
#include "pointsweep/json.h"

namespace pointsweep::python {

Call::Call(Settings given, Work work) : settings(std::move(given)), work_(std::move(work)) {
  settings.observer = this;
  thread_ = std::thread([this] { carry_out(); });
}

void Call::carry_out() {
  try {
    result_ = work_(*this);
  } catch (...) {
    failure_ = std::current_exception();
  }
  const std::lock_guard lock(mutex_);
  has_ended_ = true;
  changed_.notify_all();
}

void Call::offer(Arrays chunk) {
  std::unique_lock lock(mutex_);
  chunk_ = std::move(chunk);
  changed_.notify_all();
  changed_.wait(lock, [this] { return !chunk_ || is_cancelled_; });
  if (is_cancelled_) throw Cancelled();
}

bool Call::wait(double seconds) {
  std::unique_lock lock(mutex_);
  changed_.wait_for(lock, std::chrono::duration<double>(seconds), [this] { return has_ended_ || chunk_; });
  return has_ended_;
}

void Call::stop() {
  {
    const std::lock_guard lock(mutex_);
    is_cancelled_ = true;
    chunk_.reset();
    changed_.notify_all();
  }
  std::call_once(joined_, [this] { thread_.join(); });
}

void Call::close() {
  {
    const nb::gil_scoped_release waiting;
    stop();
  }
  work_ = nullptr;
  result_ = nullptr;
}

// Python's objects are made outside the lock: that may collect garbage, and so stop any call.
nb::object Call::news() {
  std::unique_lock lock(mutex_);
  const std::string phase = phase_;
  const std::uint64_t done = done_;
  const std::uint64_t total = total_;
  const std::vector<std::string> notices = std::exchange(notices_, {});
  const std::vector<std::string> warnings = std::exchange(warnings_, {});
  lock.unlock();
  return nb::make_tuple(to_str(phase), done, total, to_strs(notices), to_strs(warnings));
}

nb::object Call::take_chunk() {
  std::unique_lock lock(mutex_);
  const std::optional<Arrays> chunk = std::exchange(chunk_, {});
  changed_.notify_all();
  lock.unlock();
  return chunk ? to_python(*chunk) : nb::none();
}

nb::object Call::result() const {
  ensure(has_ended_, "a call is asked for its result before its end");
  if (failure_) std::rethrow_exception(failure_);
  return result_ ? result_() : nb::none();
}

nb::object Call::report_json() const {
  ensure(has_ended_, "a call is asked for its report before its end");
  return to_str(report_as_json(report, counts));
}

void Call::progress(std::string_view phase, std::uint64_t done, std::uint64_t total) {
  const std::lock_guard lock(mutex_);
  phase_ = phase;
  done_ = done;
  total_ = total;
}

void Call::notice(std::string_view message) {
  const std::lock_guard lock(mutex_);
  notices_.emplace_back(message);
}

void Call::warning(std::string_view message) {
  const std::lock_guard lock(mutex_);
  warnings_.emplace_back(message);
}

}  // namespace pointsweep::python
