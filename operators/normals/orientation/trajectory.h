#pragma once

#include <cstdint>
#include <span>
#include <string>

#include "operators/normals/orientation/records.h"
#include "pointsweep/geometry.h"

namespace pointsweep::orientation {

struct Pose {
  double time;
  Vec3 position;
};

/// Where a moving sensor was, from a text file of any length.
class Trajectory {
 public:
  /// A malformed file is an InputError, and so is one in degrees unless the cloud is too.
  Trajectory(const std::string& path, Runtime& runtime, bool cloud_is_in_degrees = false);

  /// Interpolates linearly; `places` is as long as `times`. A time that the trajectory does not cover is an
  /// InputError. Thread-safe.
  void locate(std::span<const double> times, std::span<Vec3> places) const;

 private:
  /// The number of the last pose at or before `time`, or 0.
  std::uint64_t pose_before(double time, RecordCache<Pose>& poses) const;

  std::string path_;
  Runtime& runtime_;
  Records<Pose> poses_;  // By rising time.
  std::uint64_t stride_ = 1;
  Buffer<double> milestones_;  // The time of every `stride_`-th pose.
  double end_time_ = 0;
};

}  // namespace pointsweep::orientation
