#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

#include "core/base/short_lists.h"

// The sums over neighbours behind `SizeLadder`, with a point in each vector lane.

namespace pointsweep {

inline constexpr std::array<std::uint32_t, 12> rung_sizes{6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256};

/// A thickness that only the rounding of coordinates can have caused.
inline constexpr double no_thickness = 1e-10;

/// What a few points' neighbourhoods of one size look like.
struct Rungs {
  static constexpr std::size_t points = 32;
  using Values = std::array<double, points>;

  Values thickness;  ///< As in `Proportions`, like the next.
  Values breadth;
  Values distinct;  ///< The number of neighbours. Duplicates do not count.
  Values score;     ///< The thickness, raised for few points, which are often thin by chance.
};

using RungTable = std::array<Rungs, rung_sizes.size()>;

/// Fills a column of `table` for each of `lists`, up to the first size that holds its whole list.
void measure_rungs(const Batch& batch, const Vec3* positions, std::span<const ShortList> lists,
                   RungTable& table);

}  // namespace pointsweep
