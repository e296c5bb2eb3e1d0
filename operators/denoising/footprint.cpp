#include "operators/denoising/footprint.h"

#include <fmt/core.h>

#include <algorithm>
#include <memory>
#include <span>
#include <string>

namespace pointsweep {
namespace {

Vec3 within_reach(const Vec3& start, const Vec3& target, double reach, const CoordinateGrid& grid) {
  const double squared_length = squared_distance(start, target);
  // The start is on the grid, so rounding at most doubles a move.
  if (4 * squared_length <= reach * reach) return target;
  if (!std::isfinite(squared_length)) return start;
  const Vec3 direction = (target - start) / std::sqrt(squared_length);
  double length = std::min(std::sqrt(squared_length), reach);
  while (2 * length > reach && norm(grid.snap(start + direction * length) - start) > reach) length *= 0.99;
  return start + direction * length;
}

}  // namespace

void move_within_footprints(Scene& scene, Column<Vec3> targets, Column<Footprint> footprints) {
  const auto starts = scene.positions();
  const auto result = Column<Vec3>::create();
  const auto compute = [=, grid = scene.grid()](const Batch& batch) {
    constexpr double float_margin = 1 - 1e-6;
    const Vec3* start = batch.in(starts);
    const Vec3* target = batch.in(targets);
    const Footprint* footprint = batch.in(footprints);
    Vec3* end = batch.out(result);
    for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
      end[i] = within_reach(start[i], target[i], footprint[i].radius * float_margin, grid);
    }
  };
  scene.enqueue({.reads_own = {starts, targets, footprints}, .writes = {result}, .compute = compute});
  scene.move_to(result);
}

void warn_of_thick_footprints(Scene& scene, Column<Footprint> footprints) {
  constexpr double least_percent = 3;
  const auto all = std::make_shared<Counter::element_type>(0);
  const auto thick = std::make_shared<Counter::element_type>(0);
  const auto compute = [=](const Batch& batch) {
    if (!batch.chosen()) return;
    const std::span own(batch.in(footprints) + batch.first(), batch.size());
    *all += own.size();
    *thick += std::ranges::count_if(own, &Footprint::is_thick);
  };
  scene.enqueue({.reads_own = {footprints}, .compute = compute});
  scene.notice_later([all, thick] {
    const double percent = 100 * static_cast<double>(*thick) / std::max(1.0, static_cast<double>(*all));
    if (percent < least_percent) return std::string();
    return fmt::format(
        "around {:.0f}% of the points 'smooth' finds no thin surface. It moves foliage, pylons and thin "
        "walls far, "
        "and leaves heavy noise in place; the step 'denoise' tells them apart",
        percent);
  });
}

}  // namespace pointsweep
