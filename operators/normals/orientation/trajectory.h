#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "core/engine/georeference.h"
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
  /// The fields that may say when a point was taken, the likeliest first.
  static std::vector<std::string> time_fields() { return {"gps_time", "timeStamp"}; }

  /// In the stored coordinates of a cloud that lies `where`. A malformed file is an InputError.
  Trajectory(const std::string& path, Georeference& where, Runtime& runtime);

  /// When each point was taken, in this trajectory's time base if the scene has that. An InputError if it has
  /// none of the `time_fields`.
  Column<double> times_of(Scene& scene) const;

  /// Interpolates linearly; `places` is as long as `times`. A time that the trajectory does not cover is an
  /// InputError. Thread-safe.
  void locate(std::span<const double> times, std::span<Vec3> places) const;
  /// An InputError if the poses look like degrees and the sensor is far out of sight of its points.
  void check_range(std::span<const Vec3> points, std::span<const Vec3> places) const;

 private:
  /// Whether x and y are small and vary little, but do vary.
  bool fits_degrees(double widest) const;
  /// The number of the last pose at or before `time`, or 0.
  std::uint64_t pose_before(double time, RecordCache<Pose>& poses) const;

  std::string path_;
  Runtime& runtime_;
  Records<Pose> poses_;  // By rising time.
  std::uint64_t stride_ = 1;
  Buffer<double> milestones_;  // The time of every `stride_`-th pose.
  double end_time_ = 0;
  Box bounds_;
};

}  // namespace pointsweep::orientation
