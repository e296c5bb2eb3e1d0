#include "core/system/trace.h"

#include <fmt/core.h>
#include <unistd.h>

#include <atomic>
#include <cstdlib>
#include <ctime>
#include <fstream>
#include <mutex>
#include <string>

#include "core/system/crew.h"
#include "core/system/system_calls.h"

namespace pointsweep::trace {
namespace {

std::chrono::nanoseconds time_on(clockid_t clock) {
  timespec time{};
  clock_gettime(clock, &time);
  return std::chrono::seconds(time.tv_sec) + std::chrono::nanoseconds(time.tv_nsec);
}

double microseconds(std::chrono::nanoseconds time) {
  return std::chrono::duration<double, std::micro>(time).count();
}

class EventFile {
 public:
  EventFile() {
    const char* path = std::getenv("POINTSWEEP_TRACE");
    if (path == nullptr || *path == '\0') return;
    file_.open(path);
    if (!file_) fail_call("write the trace", path);
    is_open_ = true;
  }
  EventFile(const EventFile&) = delete;
  EventFile& operator=(const EventFile&) = delete;
  ~EventFile() {
    if (is_open_ && has_events_) file_ << "\n]\n";
  }

  bool is_open() const { return is_open_; }

  void add(std::string_view name, std::chrono::nanoseconds start, const std::string& rest) {
    const std::string event = fmt::format(R"({{"name":"{}","pid":{},"tid":{},"ts":{:.1f},{}}})", name,
                                          getpid(), thread_number(), microseconds(start), rest);
    const std::lock_guard lock(mutex_);
    file_ << (has_events_ ? ",\n" : "[\n") << event;
    has_events_ = true;
  }

 private:
  std::mutex mutex_;
  std::ofstream file_;
  bool is_open_ = false;
  bool has_events_ = false;
};

EventFile& event_file() {
  static EventFile file;
  return file;
}

thread_local bool is_in_task = false;
/// The processor time that listing this thread's last task took. The next one reports it.
thread_local std::chrono::nanoseconds listing_time{0};

}  // namespace

Loop::Loop(const char* name) : name_(name) {
  static std::atomic<std::uint64_t> loops{0};
  number_ = loops++;
}

Task::Task(const Loop& loop) {
  if (is_in_task || !event_file().is_open()) return;
  is_in_task = true;
  loop_ = &loop;
  start_ = time_on(CLOCK_MONOTONIC);
  thread_start_ = time_on(CLOCK_THREAD_CPUTIME_ID);
}

Task::~Task() {
  if (loop_ == nullptr) return;
  is_in_task = false;
  const std::chrono::nanoseconds end = time_on(CLOCK_THREAD_CPUTIME_ID);
  event_file().add(
      loop_->name_, start_,
      fmt::format(R"("ph":"X","dur":{:.1f},"tdur":{:.1f},"args":{{"loop":{},"tracing":{:.1f}}})",
                  microseconds(time_on(CLOCK_MONOTONIC) - start_), microseconds(end - thread_start_),
                  loop_->number_, microseconds(listing_time)));
  listing_time = time_on(CLOCK_THREAD_CPUTIME_ID) - end;
}

void begin_phase(std::string_view name) {
  if (!event_file().is_open()) return;
  event_file().add(name, time_on(CLOCK_MONOTONIC),
                   fmt::format(R"("ph":"i","s":"p","args":{{"cpu":{:.1f}}})",
                               microseconds(time_on(CLOCK_PROCESS_CPUTIME_ID))));
}

}  // namespace pointsweep::trace
