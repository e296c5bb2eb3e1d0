#include "operators/normals/orientation/trajectory.h"

#include <fmt/core.h>

#include <algorithm>
#include <tuple>

#include "core/storage/external_sorter.h"
#include "operators/normals/orientation/trajectory_file.h"

namespace pointsweep::orientation {
namespace {

constexpr std::uint64_t most_milestones = 1 << 16;
/// Seconds before the first pose and after the last in which the sensor is taken to stand still.
constexpr double grace = 1;

struct Earlier {
  bool operator()(const Pose& a, const Pose& b) const {
    return std::tie(a.time, a.position.x, a.position.y, a.position.z) <
           std::tie(b.time, b.position.x, b.position.y, b.position.z);
  }
};

}  // namespace

Trajectory::Trajectory(const std::string& path, Runtime& runtime, bool cloud_is_in_degrees)
    : path_(path), runtime_(runtime), poses_(runtime), milestones_(runtime.charge(purpose)) {
  ExternalSorter<Pose, Earlier> sorter(runtime, runtime.memory.working_share() / 4);
  if (read_poses(path, runtime, [&](std::span<const Pose> poses) { sorter.add(poses); }) ==
          PoseUnits::degrees &&
      !cloud_is_in_degrees) {
    throw InputError(fmt::format(
        "{}: the trajectory is in longitude and latitude; export it in the cloud's coordinates", path));
  }
  stride_ = sorter.size() / most_milestones + 1;
  for (const Pose* pose = nullptr; (pose = sorter.peek()) != nullptr; sorter.pop()) {
    if (poses_.size() % stride_ == 0) milestones_.push_back(pose->time);
    poses_.push_back(*pose);
    end_time_ = pose->time;
  }
  poses_.close();
}

std::uint64_t Trajectory::pose_before(double time, RecordCache<Pose>& poses) const {
  const auto later = std::upper_bound(milestones_.begin() + 1, milestones_.end(), time);
  std::uint64_t first = static_cast<std::uint64_t>(later - milestones_.begin() - 1) * stride_;
  for (std::uint64_t last = std::min(first + stride_, poses_.size()); last - first > 1;) {
    const std::uint64_t middle = first + (last - first) / 2;
    (poses[middle].time <= time ? first : last) = middle;
  }
  return first;
}

void Trajectory::locate(std::span<const double> times, std::span<Vec3> places) const {
  // Taken in the order of their times, the points need each page of poses once.
  Buffer<std::pair<double, std::size_t>> order(times.size(), runtime_.charge(purpose));
  for (std::size_t i = 0; i < times.size(); ++i) {
    if (!(times[i] >= milestones_.front() - grace && times[i] <= end_time_ + grace)) {
      throw InputError(fmt::format(
          "{}: the trajectory runs from time {} to {}, but a point has gps_time {}; give one that covers the "
          "scan, in the same time base (seconds of the GPS week, or adjusted standard time)",
          path_, milestones_.front(), end_time_, times[i]));
    }
    order[i] = {times[i], i};
  }
  std::ranges::sort(order, {}, &std::pair<double, std::size_t>::first);

  RecordCache<Pose> poses(poses_, runtime_, 8);
  Pose before{};
  Pose after{-infinity, {}};
  for (const auto& [time, i] : order) {
    if (time >= after.time) {
      const std::uint64_t number = pose_before(time, poses);
      before = poses[number];
      after = poses[std::min(number + 1, poses_.size() - 1)];
    }
    const bool between = time > before.time && time < after.time;
    const double share = between ? (time - before.time) / (after.time - before.time) : 0;
    places[i] = before.position + (after.position - before.position) * share;
  }
}

}  // namespace pointsweep::orientation
