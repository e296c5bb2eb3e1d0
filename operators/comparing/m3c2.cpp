#include "operators/comparing/m3c2.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "core/base/set_fits.h"
#include "operators/comparing/change.h"

namespace pointsweep {
namespace {

using Flags = Column<std::uint8_t>;
using List = std::span<const std::uint32_t>;

/// Without a given radius, the cylinder is as wide as the ball of `cylinder_points` of both clouds, but at
/// most a third of the ball of `ball_points`.
constexpr std::uint32_t cylinder_points = 56;
constexpr std::uint32_t ball_points = 512;
/// With fewer points in either cloud the paper does not trust its confidence interval.
constexpr double least_for_significance = 4;
/// A ball is searched with so much room that rounding loses no point of the cylinder.
constexpr double headroom = 1 + 1e-9;

struct Cylinder {
  double radius;
  double normal_radius;
  double depth;

  double ball() const { return std::max(normal_radius, std::hypot(radius, depth)) * headroom; }
};

Cylinder given_cylinder(const M3c2Scales& scales) {
  const double radius = scales.cylinder.value_or(scales.normal.value_or(0) / 2);
  return {radius, scales.normal.value_or(2 * radius), scales.depth.value_or(3 * radius)};
}

/// `list` has at least the first `ball_points` neighbours, if there are so many.
Cylinder local_cylinder(const Vec3* positions, std::uint32_t point, List list, std::optional<double> depth) {
  const auto to = [&](std::size_t rank) {
    return norm(positions[list[std::min(rank, list.size()) - 1]] - positions[point]);
  };
  if (list.empty()) return {};
  const double ball = list.size() < ball_points ? infinity : to(ball_points);
  const double radius = std::min(to(cylinder_points), ball / 3);
  // Points as far as the last of the list may be missing from it.
  const double deepest = std::sqrt(ball * ball - radius * radius) / (headroom * headroom);
  return {radius, 2 * radius, depth.value_or(std::min(3 * radius, deepest))};
}

class Moments {
 public:
  void add(double value) {
    const double step = value - mean_;
    mean_ += step / ++count_;
    squares_ += step * (value - mean_);
  }
  double count() const { return count_; }
  double mean() const { return count_ > 0 ? mean_ : no_distance; }
  double variance_of_mean() const { return count_ > 1 ? squares_ / (count_ - 1) / count_ : no_distance; }

 private:
  double count_ = 0;
  double mean_ = 0;
  double squares_ = 0;
};

/// Both clouds around the points of one batch.
class Surroundings {
 public:
  Surroundings(const Batch& batch, const Vec3* positions, const std::uint8_t* is_other,
               const M3c2Scales& scales)
      : batch_(batch), positions_(positions), is_other_(is_other), scales_(scales) {}

  Cylinder cylinder(std::uint32_t point) const {
    return scales_.cylinder || scales_.normal
               ? given_cylinder(scales_)
               : local_cylinder(positions_, point, batch_.neighbors(point), scales_.depth);
  }

  /// Whether a list of `ball_points` reaches beyond the cylinder.
  bool holds_cylinder(std::uint32_t point) const {
    const List list = batch_.neighbors(point);
    return list.size() < ball_points || cylinder(point).radius == 0 ||
           cylinder(point).ball() < norm(positions_[list.back()] - positions_[point]);
  }

  void gather_own(std::uint32_t point, SetFits& sets) const {
    const double radius = cylinder(point).normal_radius;
    sets.begin(positions_[point]);
    for (const std::uint32_t other : batch_.neighbors(point)) {
      if (squared_distance(positions_[other], positions_[point]) > radius * radius) break;
      if (is_other_[other] == 0) sets.add(positions_[other]);
    }
  }

  Change measure(std::uint32_t point, const Vec3& normal) const {
    if (normal == Vec3{}) return {no_distance, undefined_value, 0};
    const auto [radius, normal_radius, depth] = cylinder(point);
    std::array<Moments, 2> heights;  // Of the own points, and of the others.
    heights[0].add(0);
    for (const std::uint32_t other : batch_.neighbors(point)) {
      const Vec3 offset = positions_[other] - positions_[point];
      const double height = dot(offset, normal);
      if (std::abs(height) <= depth && dot(offset, offset) - height * height <= radius * radius)
        heights[is_other_[other]].add(height);
    }
    const double distance = heights[0].mean() - heights[1].mean();
    // The paper's equation 1: the level of detection at 95%.
    const double level = 1.96 * (std::sqrt(heights[0].variance_of_mean() + heights[1].variance_of_mean()) +
                                 scales_.registration_error);
    const bool is_trusted = std::min(heights[0].count(), heights[1].count()) >= least_for_significance;
    return {std::isnan(distance) ? no_distance : distance,
            std::isnan(level) ? undefined_value : static_cast<float>(level),
            is_trusted && std::abs(distance) > level};
  }

 private:
  const Batch& batch_;
  const Vec3* positions_;
  const std::uint8_t* is_other_;
  const M3c2Scales& scales_;
};

Pass measuring_pass(Scene& scene, const Neighborhood& search, const M3c2Scales& scales,
                    Column<Change> changes) {
  const auto positions = scene.positions();
  const Flags is_other = scene.candidates();
  const PositiveSide side(scene);
  const auto compute = [=](const Batch& batch) {
    const Surroundings around(batch, batch.in(positions), batch.in(is_other), scales);
    fit_sets(
        batch.first(), batch.last(), [&](std::uint32_t i, SetFits& sets) { around.gather_own(i, sets); },
        [&](std::uint32_t i, const PlaneFit& plane) {
          batch.out(changes)[i] =
              around.measure(i, plane.defined() ? side.turned(plane.normal, batch, i) : Vec3{});
        });
  };
  return {search, {positions, is_other}, side.reads(), {changes}, compute};
}

/// Where the given depth outruns the nearest points, searches again by radius.
Column<Change> deepened(Scene& scene, const M3c2Scales& scales, Column<Change> shallow, double depth) {
  const auto outruns = Flags::create();
  const auto judge = [=, positions = scene.positions()](const Batch& batch) {
    const Surroundings around(batch, batch.in(positions), nullptr, scales);
    for (std::uint32_t i = batch.first(); i < batch.last(); ++i)
      batch.out(outruns)[i] = around.holds_cylinder(i) ? 0 : 1;
  };
  scene.enqueue({Neighborhood{ball_points}, {scene.positions()}, {}, {outruns}, judge});

  // There the depth is over sqrt(8) times the cylinder's radius, so this ball holds all that is wanted.
  const Neighborhood ball{0, 1.07 * depth};
  const auto deep = Column<Change>::create();
  Pass again = measuring_pass(scene, ball, scales, deep);
  again.queries = outruns;
  scene.enqueue(std::move(again));

  const auto changes = Column<Change>::create();
  scene.enqueue(
      {.reads_own = {outruns, shallow, deep}, .writes = {changes}, .compute = [=](const Batch& batch) {
         for (std::uint32_t i = batch.first(); i < batch.last(); ++i)
           batch.out(changes)[i] = batch.in(batch.in(outruns)[i] != 0 ? deep : shallow)[i];
       }});
  return changes;
}

}  // namespace

Column<Change> m3c2(Scene& scene, const M3c2Scales& scales) {
  const bool is_local = !scales.cylinder && !scales.normal;
  const auto changes = Column<Change>::create();
  scene.enqueue(measuring_pass(
      scene, is_local ? Neighborhood{ball_points} : Neighborhood{0, given_cylinder(scales).ball()}, scales,
      changes));
  return is_local && scales.depth ? deepened(scene, scales, changes, *scales.depth) : changes;
}

}  // namespace pointsweep
