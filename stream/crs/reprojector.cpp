#include "stream/crs/reprojector.h"

#include <fmt/core.h>

#include <algorithm>
#include <atomic>
#include <vector>

#include "pointsweep/error.h"
#include "stream/crs/converter.h"

namespace pointsweep {
namespace {

/// Countries use one zone of a projection well beyond the area for which it is registered, but not this far.
/// Zones run north and south, and their registered latitudes are often those of a single country.
constexpr double farthest_east = 10;
constexpr double farthest_degrees = 30;
/// For coordinates that were on no lattice, in metres.
constexpr double default_step = 1e-4;

std::vector<std::string> pipelines_of(const Routes& routes) {
  std::vector<std::string> pipelines;
  for (const Route& route : routes.all) pipelines.push_back(route.pipeline);
  pipelines.push_back(routes.to_degrees);
  return pipelines;
}

Vec3 product(const Vec3& a, const Vec3& b) {
  return {a.x * b.x, a.y * b.y, a.z * b.z};
}

std::string accuracy_of(const Route& route) {
  if (route.is_guess) return "which ignores the shift between the datums";
  return route.accuracy < 0 ? "of unknown accuracy" : fmt::format("good to {:g} m", route.accuracy);
}

class Reprojector final : public Mapping {
 public:
  Reprojector(Routes routes, Reprojection request, Runtime& runtime)
      : routes_(std::move(routes)),
        request_(std::move(request)),
        monitor_(runtime.monitor),
        converter_(pipelines_of(routes_), runtime),
        announced_(2 * routes_.all.size()) {}

  void move(std::span<Vec3> points, std::span<AxisImages> images) const override {
    Converter::Lease lease(converter_);
    for (std::size_t i = 0; i < points.size(); ++i) {
      const Trip trip = travel(lease, points[i]);
      if (!images.empty()) images[i] = axes_after(lease, points[i], trip);
      points[i] = trip.image;
    }
  }

  std::optional<CoordinateGrid> lattice(const std::optional<CoordinateGrid>& before) const override {
    const Vec3 from = routes_.source_units.metres_at({});
    const Vec3 to = routes_.target_units.metres_at({});
    CoordinateGrid after;
    for (std::size_t axis = 0; axis < 3; ++axis) {
      const double metres = before ? std::abs(before->axes[axis].scale) * from[axis] : default_step;
      after.axes[axis].scale = decimal_step(metres / to[axis]);
      if (before && keeps(axis)) after.axes[axis] = before->axes[axis];
    }
    return after;
  }

 private:
  struct Trip {
    std::size_t route;
    Vec3 image;
  };

  bool keeps(std::size_t axis) const {
    if (axis == 2 && !routes_.source_units.vertical.equals(routes_.target_units.vertical)) return false;
    const auto does_nothing = [](const Route& route) { return route.pipeline == "+proj=noop"; };
    return (axis == 2 && !routes_.carries_heights) || std::ranges::all_of(routes_.all, does_nothing);
  }

  [[noreturn]] static void refuse(const Vec3& point, const std::string& reason) {
    throw InputError(fmt::format("step 'reproject': the point {:.12g} {:.12g} {:.12g} {}", point.x, point.y,
                                 point.z, reason));
  }

  Vec3 follow(Converter::Lease& lease, std::size_t route, const Vec3& point) const {
    const Vec3 image = lease.forward(route, {point.x, point.y, point.z * routes_.height_before});
    return {image.x, image.y,
            routes_.carries_heights
                ? image.z * routes_.height_after
                : point.z * (routes_.source_units.vertical.size / routes_.target_units.vertical.size)};
  }

  /// The longitude and latitude. A projection's inverse may give an answer for any numbers, so it is checked.
  Vec3 locate(Converter::Lease& lease, const Vec3& point) const {
    const Vec3 place = lease.forward(routes_.all.size(), point);
    const bool is_valid =
        std::abs(place.y) <= 90 &&
        (routes_.source_units.is_geographic ? std::abs(place.x) <= 360
                                            : norm(lease.backward(routes_.all.size(), place) - point) < 10);
    if (!is_valid) {
      refuse(point,
             fmt::format("lies outside the valid area of {}; check that this is the input's system, or "
                         "remove stray points first",
                         routes_.source_name));
    }
    const Vec3 result{place.x + routes_.prime_meridian, place.y, 0};
    const Area& area = routes_.target_area;
    if (!request_.ignores_area &&
        (area.gap(result.x, result.y) > farthest_degrees ||
         Area{area.west, -90, area.east, 90}.gap(result.x, result.y) > farthest_east)) {
      refuse(point,
             fmt::format("lies at longitude {:.2f} and latitude {:.2f}, far outside the valid area of {}; "
                         "check both systems, remove stray points first, or add the option anywhere",
                         result.x, result.y, routes_.target_name));
    }
    return result;
  }

  Trip travel(Converter::Lease& lease, const Vec3& point) const {
    const Vec3 place = locate(lease, point);
    // Routes are registered for the area of their projection, so outside all of them the nearest serve.
    double reach = infinity;
    for (const Route& route : routes_.all) {
      if (!route.is_guess && reach > 0) reach = std::min(reach, route.area.gap(place.x, place.y));
    }
    if (reach > 0) reach = request_.ignores_area ? reach + 1 : std::min(reach + 1, farthest_degrees);

    const Route* better = nullptr;
    for (std::size_t at = 0; at < routes_.all.size(); ++at) {
      const Route& route = routes_.all[at];
      if (!route.is_guess && route.area.gap(place.x, place.y) > reach) continue;
      if (route.pipeline.empty()) {
        if (better == nullptr) better = &route;
        continue;
      }
      const Vec3 image = follow(lease, at, point);
      if (!is_finite(image)) continue;
      admit(at, better);
      return {at, image};
    }
    if (better != nullptr) refuse_for_grid(*better, "");
    refuse(point,
           fmt::format("lies outside the valid area of {}, or of the way there; check both systems, or "
                       "remove stray points first",
                       routes_.target_name));
  }

  [[noreturn]] void refuse_for_grid(const Route& route, const std::string& otherwise) const {
    throw InputError(fmt::format(
        "step 'reproject': the best way from {} to {} ({}) needs the grid {}, which is not installed; put it "
        "in "
        "PROJ's data folder (the program projsync fetches grids){}",
        routes_.source_name, routes_.target_name, accuracy_of(route), route.missing_grids, otherwise));
  }

  /// Refuses a rough route unless the user accepts it, and tells of a route when it is first taken.
  void admit(std::size_t at, const Route* better) const {
    const Route& route = routes_.all[at];
    const bool is_rough = better != nullptr || route.is_guess;
    if (is_rough && !request_.accepts_rough) {
      if (better != nullptr)
        refuse_for_grid(*better, ", or add the option rough to take a way " + accuracy_of(route));
      throw InputError(
          fmt::format("step 'reproject': PROJ knows no shift between the datums of {} and {} at these "
                      "points; add the option "
                      "rough to take one for the other, which may be off by 100 m and more",
                      routes_.source_name, routes_.target_name));
    }
    std::atomic<bool>& announced = announced_[2 * at + (is_rough ? 1 : 0)];
    if (announced.load(std::memory_order_relaxed) || announced.exchange(true)) return;
    const std::string way = fmt::format("reproject takes the way '{}', {}", route.name, accuracy_of(route));
    if (is_rough) {
      monitor_.warn(better != nullptr ? fmt::format("{}, for want of {}", way, better->missing_grids) : way);
    } else if (route.accuracy > 0) {
      monitor_.notice(way);
    }
  }

  AxisImages axes_after(Converter::Lease& lease, const Vec3& point, const Trip& trip) const {
    const Vec3 before = routes_.source_units.metres_at(point);
    const Vec3 after = routes_.target_units.metres_at(trip.image);
    AxisImages images{{{}, {}, {0, 0, 1}}};
    for (std::size_t axis = 0; axis < (routes_.carries_heights ? 3U : 2U); ++axis) {
      for (const double side : {1.0, -1.0}) {  // One of them may cross the edge of a grid or of the map.
        Vec3 beside = point;
        beside[axis] += side / before[axis];
        images[axis] = product(follow(lease, trip.route, beside) - trip.image, after) * side;
        if (norm(images[axis]) < 1e3) break;
      }
      if (!is_finite(images[axis])) refuse(point, "lies at the very edge of the valid area; remove it first");
    }
    return images;
  }

  Routes routes_;
  Reprojection request_;
  Monitor& monitor_;
  Converter converter_;
  mutable std::vector<std::atomic<bool>> announced_;
};

}  // namespace

std::shared_ptr<const Mapping> make_reprojector(Routes routes, const Reprojection& request,
                                                Runtime& runtime) {
  return std::make_shared<Reprojector>(std::move(routes), request, runtime);
}

}  // namespace pointsweep
