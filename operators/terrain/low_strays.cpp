#include "operators/terrain/low_strays.h"

#include <algorithm>
#include <cmath>
#include <cstdlib>

namespace pointsweep::terrain {
namespace {

/// Whether a smooth surface covers the point, and next to nothing lies on its level. Foliage is not smooth.
bool lies_under_surface(const LowPoints& points, std::uint32_t point, const Segments& segments) {
  constexpr std::uint32_t least_surface = 16;
  int seen = 0;
  int level = 0;
  int above = 0;
  int not_above = 0;
  points.for_each_around(point, [&](std::uint32_t other) {
    if (segments.size(other) >= least_surface) {
      ++(points.rise(point, other) > 0.4F ? above : not_above);
    } else if (points.are_level(point, other, 0.2F, 0.05F)) {
      ++level;
    }
    return ++seen < 24 && not_above < 3;
  });
  return not_above < 3 && level < 3 && 3 * above > 2 * seen;
}

/// The lowest height in each block of cells.
class Floors {
 public:
  explicit Floors(const LowPoints& points)
      : points_(points),
        width_(points.width() / side),
        height_(points.height() / side),
        lowest_(static_cast<std::size_t>(width_) * height_, INFINITY, points.charge()) {
    for (std::uint32_t i = 0; i < points.size(); ++i) {
      float& lowest = lowest_[row(i) * width_ + column(i)];
      lowest = std::min(lowest, points[i].z);
    }
  }

  /// Whether nearly all of the blocks around lie far above the point, as they do around multipath echoes.
  bool are_far_above(std::uint32_t point) const {
    constexpr std::int32_t rings = 4;
    int seen = 0;
    int near = 0;
    for (std::int32_t y = std::max(0, row(point) - rings); y <= std::min(height_ - 1, row(point) + rings);
         ++y) {
      for (std::int32_t x = std::max(0, column(point) - rings);
           x <= std::min(width_ - 1, column(point) + rings); ++x) {
        const std::int32_t ring = std::max(std::abs(y - row(point)), std::abs(x - column(point)));
        const float lowest = lowest_[y * width_ + x];
        if (ring < 2 || std::isinf(lowest)) continue;
        ++seen;
        const float distance = static_cast<float>(ring * side) * points_.cell_size();
        if (lowest < points_[point].z + 2 + 0.25F * distance && ++near > 3) return false;
      }
    }
    return seen > 20 * near && seen >= 8;
  }

 private:
  static constexpr std::int32_t side = LowPoints::reach;
  std::int32_t row(std::uint32_t i) const {
    return static_cast<std::int32_t>(points_.cell(i)) / points_.width() / side;
  }
  std::int32_t column(std::uint32_t i) const {
    return static_cast<std::int32_t>(points_.cell(i)) % points_.width() / side;
  }

  const LowPoints& points_;
  std::int32_t width_;
  std::int32_t height_;
  Buffer<float> lowest_;
};

}  // namespace

Marks find_low_strays(const LowPoints& points, const Segments& segments) {
  constexpr std::uint32_t largest_clump = 64;
  const Floors floors(points);
  Marks strays = points.filled<std::uint8_t>(0);
  for (std::uint32_t i = 0; i < points.size(); ++i) {
    strays[i] = points.is_lone(i) || (segments.is_speck(i) && lies_under_surface(points, i, segments)) ||
                (segments.size(i) <= largest_clump && floors.are_far_above(i));
  }
  return strays;
}

}  // namespace pointsweep::terrain
