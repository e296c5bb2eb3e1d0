#include "stream/render/camera.h"

#include <numbers>
#include <vector>

#include "stream/render/row_sample.h"

namespace pointsweep::render {
namespace {

constexpr double degree = std::numbers::pi / 180;

/// A depth camera's frame is a pyramid around +z, with its tip at the origin and y pointing down.
bool is_camera_frame(std::span<const Vec3> points, const Box& box) {
  const auto in_pyramid = [](const Vec3& p) { return std::max(std::abs(p.x), std::abs(p.y)) < p.z; };
  return box.lo.x < 0 && box.hi.x > 0 && box.lo.y < 0 && box.hi.y > 0 &&
         std::ranges::all_of(points, in_pyramid) && box.lo.z < 2 * norm(box.extent());
}

/// The points as (east, north, height).
struct Upright {
  Upright(std::span<const Vec3> all, const Vec3& up)
      : east(up.x != 0 ? Vec3{0, 1, 0} : Vec3{1, 0, 0}), north(cross(up, east)) {
    for (const Vec3& p : all) box.add(points.emplace_back(Vec3{dot(p, east), dot(p, north), dot(p, up)}));
  }

  bool is_lower_than(double share_of_length) const {
    return !box.empty() && box.extent().z < share_of_length * std::max(box.extent().x, box.extent().y);
  }

  /// The direction of the long side, in degrees from east.
  double heading() const {
    Vec3 mean{};
    for (const Vec3& p : points) mean += p / static_cast<double>(points.size());
    double stretch = 0;
    double shear = 0;
    double spread = 0;
    for (const Vec3& p : points) {
      const Vec3 d = p - mean;
      stretch += d.x * d.x - d.y * d.y;
      shear += 2 * d.x * d.y;
      spread += d.x * d.x + d.y * d.y;
    }
    return std::hypot(stretch, shear) > 0.1 * spread ? std::atan2(shear, stretch) / 2 / degree : 0;
  }

  /// A height below the ceiling if this is a room: seen from above, much of it is one level far over the
  /// floor.
  double room_cut() const {
    constexpr std::size_t side = 24;
    const Vec3 size = box.extent();
    if (!is_lower_than(0.7) || std::min({size.x, size.y, size.z}) <= 0) return infinity;
    std::vector<Box> cells(side * side);
    for (const Vec3& p : points) {
      const auto cell = [&](std::size_t axis) {
        return std::min(side - 1, static_cast<std::size_t>((p[axis] - box.lo[axis]) / size[axis] * side));
      };
      cells[cell(0) * side + cell(1)].add(p);
    }
    const auto occupied = static_cast<double>(std::ranges::count(cells, false, &Box::empty));
    std::erase_if(cells, [&](const Box& cell) { return cell.empty() || cell.extent().z < 0.5 * size.z; });
    if (static_cast<double>(cells.size()) < 0.25 * occupied) return infinity;
    std::vector<double> tops;
    std::vector<double> bottoms;
    for (const Box& cell : cells) {
      tops.push_back(cell.hi.z);
      bottoms.push_back(cell.lo.z);
    }
    std::ranges::sort(tops);
    std::ranges::sort(bottoms);
    const double level = quantile(tops, 0.5);
    const double storey = level - quantile(bottoms, 0.5);
    if (storey < 1.5) return infinity;  // A part with a flat top: no unit in use makes a room so low.
    const double cut = level - 0.25 * storey;
    const auto above = std::ranges::count_if(points, [&](const Vec3& p) { return p.z > cut; });
    const auto flush =
        std::ranges::count_if(points, [&](const Vec3& p) { return std::abs(p.z - level) < 0.03 * storey; });
    return 2 * flush > above ? cut : infinity;
  }

  Vec3 east;
  Vec3 north;
  std::vector<Vec3> points;
  Box box;
};

void frame(Camera& camera, std::span<const Vec3> points, const ViewOptions& options) {
  Box seen;
  for (const Vec3& p : points) {
    if (!camera.hides(p)) seen.add(camera.rotate(p));
  }
  if (seen.empty()) seen.add(Vec3{});
  const Vec3 middle = seen.center();
  camera.center =
      options.center.value_or(camera.right * middle.x + camera.down * middle.y + camera.away * middle.z);
  const double pixel = std::max(seen.extent().x / camera.width, seen.extent().y / camera.height);
  camera.scale = options.zoom * (pixel > 1e-150 ? 0.92 / pixel : 1);
  camera.depth = camera.scale * (seen.extent().z + std::abs(dot(camera.center, camera.away) - middle.z));
}

}  // namespace

Camera::Camera(std::span<const Vec3> points, const ViewOptions& options, int pixels_wide, int pixels_high)
    : width(pixels_wide), height(pixels_high) {
  Box box;
  for (const Vec3& p : points) box.add(p);
  const bool from_sensor = !options.up && is_camera_frame(points, box);
  up = options.up.value_or(from_sensor ? Vec3{0, -1, 0} : Vec3{0, 0, 1});
  const Upright upright(points, up);
  if (!options.cut) {
    ceiling = upright.room_cut();
  } else if (std::isfinite(*options.cut)) {
    ceiling = *options.cut * (up.x + up.y + up.z);
  }
  shows_terrain = up.z > 0 && std::isinf(ceiling) && upright.is_lower_than(0.25);

  const double usual_elevation = from_sensor                  ? 8
                                 : std::isfinite(ceiling)     ? 48
                                 : upright.is_lower_than(0.5) ? 40
                                                              : 22;
  const double elevation = options.elevation.value_or(usual_elevation) * degree;
  const bool is_map = options.elevation == 90;
  const double azimuth = options.azimuth.value_or(is_map        ? 0
                                                  : from_sensor ? 8
                                                                : upright.heading() + 22) *
                         degree;
  const Vec3 outward = upright.east * std::sin(azimuth) - upright.north * std::cos(azimuth);
  away = -(outward * std::cos(elevation) + up * std::sin(elevation));
  right = cross(up, outward);
  down = cross(away, right);
  frame(*this, points, options);
}

}  // namespace pointsweep::render
