#pragma once

#include <chrono>
#include <cstdint>
#include <string_view>

// If the variable POINTSWEEP_TRACE names a file, the process lists its phases and tasks there, in the trace
// event format of Chrome and Perfetto. Whatever is not marked as a task counts as serial work.
namespace pointsweep::trace {

/// Tasks that can run at the same time.
class Loop {
 public:
  /// `name` is a literal.
  explicit Loop(const char* name);

 private:
  friend class Task;
  const char* name_;
  std::uint64_t number_;
};

/// Marks its own lifetime as a task. One within another is part of that.
class Task {
 public:
  explicit Task(const Loop& loop);
  Task(const Task&) = delete;
  Task& operator=(const Task&) = delete;
  ~Task();

 private:
  const Loop* loop_ = nullptr;  // Null if it is not listed.
  std::chrono::nanoseconds start_{};
  std::chrono::nanoseconds thread_start_{};
};

void begin_phase(std::string_view name);

}  // namespace pointsweep::trace
