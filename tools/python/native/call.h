#pragma once

#include <atomic>
#include <condition_variable>
#include <cstdint>
#include <exception>
#include <functional>
#include <mutex>
#include <optional>
#include <string>
#include <thread>
#include <utility>
#include <vector>

#include "pointsweep/job.h"
#include "tools/python/native/convert.h"

namespace pointsweep::python {

/// One call of the library, on a thread of its own that never takes the GIL. Python's thread waits in short
/// steps, so it is the one that sees Ctrl-C, draws progress and raises warnings.
class Call final : public Observer {
 public:
  /// Makes the call's result, with the GIL.
  using Result = std::function<nb::object()>;
  using Work = std::function<Result(Call&)>;

  Call(Settings given, Work work);
  ~Call() override { stop(); }

  // For the work.
  /// Waits until Python has taken the chunk. Throws `Cancelled`.
  void offer(Arrays chunk);

  // For Python.
  /// Whether the work has ended. Returns early if it has, or if it offers a chunk.
  bool wait(double seconds);
  /// Cancels the work, waits for its end, and lets go of its arguments and its result.
  void close();
  /// (phase, done, total, notices, warnings), with the messages since the last call.
  nb::object news();
  /// None if there is none.
  nb::object take_chunk();
  /// Both follow the end. The first throws what the work did.
  nb::object result() const;
  nb::object report_json() const;

  // The work's, until it has ended.
  Settings settings;
  Report report;
  std::optional<JobCounts> counts;

 private:
  void progress(std::string_view phase, std::uint64_t done, std::uint64_t total) override;
  void notice(std::string_view message) override;
  void warning(std::string_view message) override;
  bool cancelled() override { return is_cancelled_; }
  void carry_out();
  void stop();

  Work work_;  // It holds the caller's arrays, so it may only go under the GIL.
  std::atomic<bool> is_cancelled_ = false;
  std::atomic<bool> has_ended_ = false;
  Result result_;
  std::exception_ptr failure_;

  std::mutex mutex_;
  std::condition_variable changed_;
  std::string phase_;
  std::uint64_t done_ = 0;
  std::uint64_t total_ = 0;
  std::vector<std::string> notices_;
  std::vector<std::string> warnings_;
  std::optional<Arrays> chunk_;

  std::once_flag joined_;
  std::thread thread_;
};

}  // namespace pointsweep::python
