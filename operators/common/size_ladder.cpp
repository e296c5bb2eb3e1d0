#include "operators/common/size_ladder.h"

#include <algorithm>
#include <cmath>

namespace pointsweep {
namespace {

/// Points that are narrower than this lie along a line, and say little about the tilt across it.
constexpr double line_breadth = 0.1;
/// A normal is steady once its standard error, summed over both tilts, is down to about 2 degrees.
constexpr double steady_variance = 0.0014;
/// A thickness that only the rounding of coordinates can have caused.
constexpr double no_thickness = 1e-10;

}  // namespace

SizeLadder::SizeLadder(const Vec3* positions, std::uint32_t point, std::span<const std::uint32_t> neighbors) {
  Scatter scatter;
  Vec3 previous{};
  std::uint32_t taken = 0;
  do {
    for (const auto size = std::min<std::size_t>(sizes[count_], neighbors.size()); taken < size; ++taken) {
      const Vec3 offset = positions[neighbors[taken]] - positions[point];
      if (offset != previous) scatter.add(offset);
      previous = offset;
    }
    rungs_[count_++] = {scatter.proportions(), taken, scatter.neighbors()};
  } while (taken < neighbors.size() && count_ < sizes.size());
}

bool SizeLadder::starts_on_a_line() const {
  const std::size_t last = std::min<std::size_t>(count_, 4) - 1;
  if (rungs_[last].distinct == 0) return false;
  if (rungs_[last].proportions.breadth < line_breadth) return true;
  if (rungs_[last].proportions.thickness > sheet_thickness) return false;
  // A few points of any surface may happen to line up, so the fewer they are, the straighter they must be.
  return std::any_of(rungs_.begin(), rungs_.begin() + last, [](const Rung& rung) {
    return rung.distinct >= 6 &&
           rung.proportions.breadth < (rung.distinct < 8 ? line_breadth / 2 : line_breadth);
  });
}

bool SizeLadder::is_steady(const Rung& rung, Demand demand) {
  if (rung.distinct == 0) return true;
  if (rung.size < 16) return false;
  const double enough = demand == Demand::bending ? no_thickness : steady_variance * (rung.distinct - 3.0);
  return rung.proportions.thickness < enough;
}

template <class Admits>
std::uint32_t SizeLadder::thinnest(Demand demand, Admits admits) const {
  std::uint32_t best = 0;
  double lowest = infinity;
  for (std::size_t r = 0; r < count_; ++r) {
    const Rung& rung = rungs_[r];
    if (rung.distinct < 5 || !admits(r)) continue;
    // Few points are often thin by chance.
    const double freedom = rung.distinct - 3.0;
    double score = std::max(no_thickness, rung.proportions.thickness) * (1 + 48 / (freedom * freedom));
    if (demand == Demand::bending) score /= std::sqrt(freedom);
    if (score < lowest) {
      lowest = score;
      best = rung.size;
    }
    if (is_steady(rung, demand)) break;
  }
  return best;
}

std::uint32_t SizeLadder::best(Demand demand, std::uint32_t least) const {
  if (demand != Demand::plane) least = std::max(least, 16U);
  const std::uint32_t size = thinnest(demand, [&](std::size_t r) {
    return rungs_[r].size >= least && rungs_[r].proportions.breadth >= line_breadth;
  });
  return size > 0 ? size : rungs_[count_ - 1].size;
}

std::uint32_t SizeLadder::best_across_lines(Demand demand) const {
  // Any two lines are flat, whatever their errors. If half the points reach a second, all reach a third.
  return thinnest(demand, [&](std::size_t r) {
    return rungs_[r].size > 32 && rungs_[r].proportions.thickness < sheet_thickness &&
           std::min(rungs_[r].proportions.breadth, rungs_[r - 2].proportions.breadth) >= line_breadth;
  });
}

}  // namespace pointsweep
