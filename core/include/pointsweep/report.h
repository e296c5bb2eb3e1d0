#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace pointsweep {

/// The state of a sweep at one moment, in points.
struct SweepSample {
  std::uint64_t sweep = 0;     ///< Counted from 0.
  std::uint64_t admitted = 0;  ///< Points that the plane has passed in this sweep.
  std::uint64_t kd_heap = 0;
  std::uint64_t sorting_buffer = 0;
  std::uint64_t fifos = 0;
  std::uint64_t memory_bytes = 0;  ///< Resident memory of the process.
};

struct PhaseTime {
  std::string name;
  double seconds = 0;
};

/// A count of points that one step `moved`, `removed`, `added`, `marked` or left `undefined`.
struct Tally {
  std::string step;
  std::string what;
  std::uint64_t points = 0;
};

/// Something that one step measured, such as the `noise` that it found, in the units of the cloud.
struct Figure {
  std::string step;
  std::string what;
  double value = 0;
};

struct SkippedInput {
  std::string path;
  std::string reason;
};

/// What a run did. After a failure it holds what was known by then.
struct Report {
  std::uint64_t points_in = 0;
  std::uint64_t points_out = 0;
  std::uint64_t non_finite_points = 0;
  std::uint64_t sweeps = 0;       ///< Passes over the sorted tiles.
  std::uint64_t searches = 0;     ///< Sweeps that searched for neighbours.
  std::uint64_t sort_levels = 0;  ///< Depth of the deepest external sort.
  std::uint64_t tiles = 0;
  std::uint64_t peak_active_points = 0;
  std::uint64_t memory_budget_bytes = 0;  ///< 0 if there is none.
  std::uint64_t peak_memory_bytes = 0;
  std::uint64_t scratch_bytes = 0;  ///< Peak.
  std::uint64_t spilled_bytes = 0;  ///< Columns of active tiles that went to scratch.
  unsigned threads = 0;
  std::string axis;  ///< "x", "y" or "z"; empty if there was no sweep plane.
  double seconds = 0;
  std::vector<PhaseTime> phases;
  std::vector<Tally> tallies;
  std::vector<SweepSample> samples;  ///< At most a thousand, evenly spread.
  std::vector<std::string> warnings;
  std::vector<SkippedInput> skipped;
  std::vector<Figure> figures;
};

/// Follows a run. Calls come from any of the run's threads, but one at a time.
class Observer {
 public:
  virtual ~Observer() = default;
  /// `done` of `total` points have passed `phase`; `total` is 0 when unknown.
  virtual void progress(std::string_view /*phase*/, std::uint64_t /*done*/, std::uint64_t /*total*/) {}
  /// A choice made for the user, or something harmless that was left out.
  virtual void notice(std::string_view /*message*/) {}
  /// Something was lost or narrowed.
  virtual void warning(std::string_view /*message*/) {}
  /// Polled often. Once it returns true the run throws `Cancelled` and leaves no output.
  virtual bool cancelled() { return false; }
};

}  // namespace pointsweep
