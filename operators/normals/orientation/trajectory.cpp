#include "operators/normals/orientation/trajectory.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>
#include <string_view>
#include <tuple>

#include "core/storage/external_sorter.h"
#include "operators/normals/orientation/trajectory_file.h"

namespace pointsweep::orientation {
namespace {

constexpr std::uint64_t most_milestones = 1 << 16;
/// Seconds before the first pose and after the last in which the sensor is taken to stand still.
constexpr double grace = 1;

constexpr std::string_view name_degrees =
    "name the columns in a header, such as \"time latitude longitude height\"";

struct Earlier {
  bool operator()(const Pose& a, const Pose& b) const {
    return std::tie(a.time, a.position.x, a.position.y, a.position.z) <
           std::tie(b.time, b.position.x, b.position.y, b.position.z);
  }
};

std::shared_ptr<const Mapping> way_from_degrees(const std::string& path, Georeference& where,
                                                Monitor& monitor) {
  std::shared_ptr<const Mapping> mapping = where.from_degrees();
  if (mapping == nullptr) {
    throw InputError(fmt::format(
        "{}: the trajectory is in longitude and latitude, but the cloud names no coordinate "
        "reference system; give it with --crs, or export the trajectory in the cloud's coordinates",
        path));
  }
  monitor.warn(fmt::format(
      "{}: longitude and latitude are taken as WGS 84, and heights as metres above the cloud's own "
      "datum; if only one of the two is above the ellipsoid, export the trajectory in the cloud's "
      "coordinates",
      path));
  return mapping;
}

/// Empty where the mapping is not defined.
std::optional<Vec3> image_of(Vec3 degrees, const Mapping& mapping) try {
  if (std::abs(degrees.x) > 360 || std::abs(degrees.y) > 90) return std::nullopt;
  mapping.move({&degrees, 1}, {});
  return degrees;
} catch (const InputError&) {
  return std::nullopt;
}

void map_poses(const std::string& path, const Mapping& mapping, std::span<Pose> poses) {
  for (Pose& pose : poses) {
    const auto image = image_of(pose.position, mapping);
    if (!image) {
      throw InputError(
          fmt::format("{}: at time {}, longitude {} and latitude {} have no place in the cloud's coordinate "
                      "reference system; check the header, and that they are decimal degrees",
                      path, pose.time, pose.position.x, pose.position.y));
    }
    pose.position = *image;
  }
}

}  // namespace

Trajectory::Trajectory(const std::string& path, Georeference& where, Runtime& runtime)
    : path_(path), runtime_(runtime), poses_(runtime), milestones_(runtime.charge(purpose)) {
  ExternalSorter<Pose, Earlier> sorter(runtime, runtime.memory.working_share() / 4);
  // No unit of length is as long as a degree.
  const bool is_geographic = where.local_scale()({0, 0, 0}).y > 10'000;
  std::shared_ptr<const Mapping> mapping;
  read_poses(path, runtime, [&](std::span<Pose> poses, PoseUnits units) {
    if (units == PoseUnits::degrees && !is_geographic) {
      if (mapping == nullptr) mapping = way_from_degrees(path, where, runtime.monitor);
      map_poses(path, *mapping, poses);
    }
    for (const Pose& pose : poses) bounds_.add(pose.position);
    sorter.add(std::span<const Pose>(poses));
  });
  if (!is_geographic && fits_degrees(0.2)) {
    runtime.monitor.warn(
        fmt::format("{}: x and y vary so little that they may be degrees; if so, {}", path, name_degrees));
  }
  stride_ = sorter.size() / most_milestones + 1;
  for (const Pose* pose = nullptr; (pose = sorter.peek()) != nullptr; sorter.pop()) {
    if (poses_.size() % stride_ == 0) milestones_.push_back(pose->time);
    poses_.push_back(*pose);
    end_time_ = pose->time;
  }
  poses_.close();
}

bool Trajectory::fits_degrees(double widest) const {
  const double width = std::max(bounds_.hi.x - bounds_.lo.x, bounds_.hi.y - bounds_.lo.y);
  const double farthest = std::max({-bounds_.lo.x, -bounds_.lo.y, bounds_.hi.x, bounds_.hi.y});
  return width > 0 && width < widest && farthest > 1 && farthest <= 360;
}

void Trajectory::check_range(std::span<const Vec3> points, std::span<const Vec3> places) const {
  constexpr double farthest_shot = 20'000;
  if (!fits_degrees(10)) return;
  for (std::size_t i = 0; i < points.size(); ++i) {
    if (std::hypot(points[i].x - places[i].x, points[i].y - places[i].y) < farthest_shot) continue;
    throw InputError(
        fmt::format("{}: the trajectory lies far from the points, and seems to be in degrees; {}, or "
                    "export it in the cloud's coordinates",
                    path_, name_degrees));
  }
}

Column<double> Trajectory::times_of(Scene& scene) const {
  std::vector<Column<double>> columns;
  for (const std::string& name : time_fields()) {
    if (scene.has_field(name)) columns.push_back(scene.field(name));
  }
  if (columns.empty()) {
    throw InputError(
        fmt::format("the input has no gps_time or timeStamp by which to match its points to the "
                    "trajectory {}; use an input that has one, or another orient",
                    path_));
  }
  if (columns.size() == 1) return columns[0];
  // An E57 scan has both the GPS time and the seconds since its start, and a trajectory may count either.
  const auto chosen = Column<double>::create();
  const auto compute = [=, start = milestones_.front() - grace, end = end_time_ + grace](const Batch& batch) {
    const double* first = batch.in(columns[0]);
    const double* second = batch.in(columns[1]);
    double* result = batch.out(chosen);
    const auto is_covered = [&](double time) { return time >= start && time <= end; };
    for (std::uint32_t i = batch.first(); i < batch.last(); ++i)
      result[i] = !is_covered(first[i]) && is_covered(second[i]) ? second[i] : first[i];
  };
  scene.enqueue({.reads_own = {columns[0], columns[1]}, .writes = {chosen}, .compute = compute});
  return chosen;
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
          "{}: the trajectory runs from time {} to {}, but a point has the time {}; give one that covers the "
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
