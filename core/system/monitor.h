#pragma once

#include <chrono>
#include <cstdint>
#include <mutex>
#include <set>
#include <string>
#include <string_view>

#include "pointsweep/report.h"

namespace pointsweep {

/// Carries progress and messages to the observer, and measurements to the report. Thread-safe.
class Monitor {
 public:
  /// `observer` may be null.
  Monitor(Report& report, Observer* observer);
  /// Completes the report's times and its peak memory.
  ~Monitor();

  /// Ends the current phase. `total` is in points, and 0 if unknown.
  void begin_phase(std::string_view name, std::uint64_t total);
  /// Counts points as done, and throws `Cancelled` if the observer asks for it. Call it, with 0 if
  /// need be, at least every 100 ms of work.
  void advance(std::uint64_t points);
  /// Both pass a message on once, however often it is given.
  void notice(std::string_view message);
  void warn(std::string_view message);
  void sample(SweepSample sample);
  /// For the thread that drives the run only.
  Report& report() { return report_; }

 private:
  using Clock = std::chrono::steady_clock;
  void end_phase();

  std::mutex mutex_;
  Report& report_;
  Observer* observer_;
  Clock::time_point run_start_ = Clock::now();
  Clock::time_point phase_start_ = run_start_;
  std::set<std::size_t> notice_hashes_;
  std::string phase_;
  std::uint64_t done_ = 0;
  std::uint64_t total_ = 0;
  std::uint64_t samples_seen_ = 0;
  std::uint64_t sample_stride_ = 1;
};

}  // namespace pointsweep
