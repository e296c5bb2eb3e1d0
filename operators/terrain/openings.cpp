#include "operators/terrain/openings.h"

#include <algorithm>
#include <cmath>
#include <cstddef>

namespace pointsweep::terrain {
namespace {

constexpr auto lower = [](float a, float b) { return a < b ? a : b; };
constexpr auto higher = [](float a, float b) { return a > b ? a : b; };

/// Gives each cell the pick of the cells at some offsets. The first and last cells, which are rim, stay.
/// The loop's fixed length lets the compiler use vectors.
template <class Pick, class... Offsets>
void pick_among(const float* __restrict from, float* __restrict to, std::ptrdiff_t first, std::ptrdiff_t last,
                Pick pick, Offsets... offsets) {
  for (std::ptrdiff_t start = first; start < last; start += LowPoints::reach) {
    for (std::ptrdiff_t i = 0; i < LowPoints::reach; ++i) {
      float value = from[start + i];
      ((value = pick(value, pick(from[start + i - offsets], from[start + i + offsets]))), ...);
      to[start + i] = value;
    }
  }
}

/// Erodes or dilates by one cell. Crosses and squares in turn add up to an octagon.
template <class Pick>
void spread(Buffer<float>& cells, Buffer<float>& spare, std::ptrdiff_t width, std::int32_t step, Pick pick,
            float neutral) {
  const auto size = static_cast<std::ptrdiff_t>(cells.size());
  const std::ptrdiff_t first = 2 * width;
  if (step % 2 == 1) {
    pick_among(cells.data(), spare.data(), first, size - first, pick, 1, width);
  } else {
    pick_among(cells.data(), spare.data(), first, size - first, pick, 1, width - 1, width, width + 1);
  }
  std::fill_n(spare.begin(), first, neutral);
  std::fill_n(spare.end() - first, first, neutral);
  // Nothing may pass from the end of one row to the start of the next.
  for (std::ptrdiff_t row = first; row < size - first; row += width) spare[row] = neutral;
  cells.swap(spare);
}

}  // namespace

Openings::Openings(const LowPoints& points, const Marks& left_out)
    : points_(points),
      ceiling_(static_cast<std::size_t>(points.width()) * points.height(), -INFINITY, points.charge()),
      eroded_(ceiling_.size(), INFINITY, points.charge()),
      opened_(points.charge()),
      spare_(ceiling_.size(), points.charge()) {
  for (std::uint32_t i = 0; i < points.size(); ++i) {
    if (left_out[i] != 0) continue;
    eroded_[points.cell(i)] = points[i].z;
    ceiling_[points.cell(i)] = INFINITY;
  }
  opened_ = eroded_;
  for (int i = 0; i < 2; ++i) spread(ceiling_, spare_, points.width(), 2, higher, -INFINITY);
}

void Openings::widen() {
  spread(eroded_, spare_, points_.width(), ++radius_, lower, INFINITY);
  // A centre that sees no point is too far from any to reach it again, so its infinity does no harm.
  std::ranges::transform(eroded_, ceiling_, opened_.begin(), lower);
  for (std::int32_t step = 1; step <= radius_; ++step)
    spread(opened_, spare_, points_.width(), step, higher, -INFINITY);
}

}  // namespace pointsweep::terrain
