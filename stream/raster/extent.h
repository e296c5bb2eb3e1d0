#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <limits>

#include "core/grid/tile_store.h"

namespace pointsweep::raster {

/// A rectangle of cells, numbered from the origin, without the column `right` and the row `top`.
struct Extent {
  /// The cells that xmin, ymin, xmax and ymax cover. A UsageError if they cover none.
  static Extent covering(const std::array<double, 4>& bounds, double cell);
  /// The one cell that holds a place.
  static Extent at(const grid::Place& place) {
    const std::int64_t x = std::int64_t{place.tile.x} * grid::tile_side + place.x / grid::cell_ticks;
    const std::int64_t y = std::int64_t{place.tile.y} * grid::tile_side + place.y / grid::cell_ticks;
    return {x, y, x + 1, y + 1};
  }
  static Extent of(grid::TileKey tile) {
    const Extent first = at({tile});
    return {first.left, first.bottom, first.left + grid::tile_side, first.bottom + grid::tile_side};
  }

  bool empty() const { return left >= right || bottom >= top; }
  std::int64_t width() const { return right - left; }
  std::int64_t height() const { return top - bottom; }
  Extent widened(std::int64_t cells) const {
    return {left - cells, bottom - cells, right + cells, top + cells};
  }
  void add(const Extent& other) {
    *this = {std::min(left, other.left), std::min(bottom, other.bottom), std::max(right, other.right),
             std::max(top, other.top)};
  }
  Extent within(const Extent& other) const {
    return {std::max(left, other.left), std::max(bottom, other.bottom), std::min(right, other.right),
            std::min(top, other.top)};
  }

  std::int64_t left = std::numeric_limits<std::int64_t>::max();
  std::int64_t bottom = std::numeric_limits<std::int64_t>::max();
  std::int64_t right = std::numeric_limits<std::int64_t>::min();
  std::int64_t top = std::numeric_limits<std::int64_t>::min();
};

/// A UsageError if no file should have so many cells.
void refuse_oversized(const Extent& extent);
/// An InputError, with the remedy, if the extent is huge and next to none of its cells hold a point.
/// `occupied` has `entry_bytes` for each that does.
void refuse_absurd(const Extent& extent, const grid::TileStore& occupied, std::size_t entry_bytes,
                   double cell, Charge charge);

}  // namespace pointsweep::raster
