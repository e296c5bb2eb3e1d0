#include "operators/common/size_ladder.h"

#include <algorithm>
#include <cmath>

namespace pointsweep {
namespace {

/// Points that are narrower than this lie along a line, and say little about the tilt across it.
constexpr double line_breadth = 0.1;
/// A normal is steady once its standard error, summed over both tilts, is down to about 2 degrees.
constexpr double steady_variance = 0.0014;

}  // namespace

bool SizeLadder::starts_on_a_line() const {
  const std::size_t last = std::min<std::size_t>(count_, 4) - 1;
  if (distinct(last) == 0) return false;
  if (breadth(last) < line_breadth) return true;
  // A few points of any surface may happen to line up, so the fewer they are, the straighter they must be.
  for (std::size_t r = 0; r < last; ++r) {
    if (breadth(r) < (distinct(r) < 8 ? line_breadth / 2 : line_breadth) && distinct(r) >= 6)
      return thickness(last) <= sheet_thickness;
  }
  return false;
}

bool SizeLadder::is_steady(std::size_t rung, Demand demand) const {
  if (distinct(rung) == 0) return true;
  if (size(rung) < 16) return false;
  return thickness(rung) <
         (demand == Demand::bending ? no_thickness : steady_variance * (distinct(rung) - 3));
}

template <class Admits>
std::uint32_t SizeLadder::thinnest(Demand demand, Admits admits) const {
  std::uint32_t best = 0;
  double lowest = infinity;
  for (std::size_t r = 0; r < count_; ++r) {
    if (distinct(r) < 5 || !admits(r)) continue;
    double score = table_[r].score[column_];
    if (demand == Demand::bending) score /= std::sqrt(distinct(r) - 3);
    best += (size(r) - best) * static_cast<std::uint32_t>(score < lowest);  // No branch could foresee this.
    lowest = std::min(lowest, score);
    if (r + 1 < count_ && is_steady(r, demand)) break;
  }
  return best;
}

std::uint32_t SizeLadder::best(Demand demand, std::uint32_t least) const {
  if (demand != Demand::plane) least = std::max(least, 16U);
  const std::uint32_t found =
      thinnest(demand, [&](std::size_t r) { return size(r) >= least && breadth(r) >= line_breadth; });
  return found > 0 ? found : size(count_ - 1);
}

std::uint32_t SizeLadder::best_across_lines(Demand demand) const {
  // Any two lines are flat, whatever their errors. If half the points reach a second, all reach a third.
  return thinnest(demand, [&](std::size_t r) {
    return size(r) > 32 && thickness(r) < sheet_thickness &&
           std::min(breadth(r), breadth(r - 2)) >= line_breadth;
  });
}

}  // namespace pointsweep
