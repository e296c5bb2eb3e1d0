#pragma once

#include <cstdint>
#include <tuple>

#include "core/grid/tile_store.h"

namespace pointsweep::grid {

/// The point that stands for its cell: a position in ticks from the corner of a tile, and a height.
struct Spot {
  std::int32_t x;
  std::int32_t y;
  double z;

  /// Only for one that lies in that tile.
  std::uint32_t cell() const { return Place{{}, x, y}.cell(); }
};

/// An entry of a `Binning` that keeps the lowest point of each cell.
struct LowestSpot : Spot {
  void merge(const LowestSpot& other) {
    if (std::tie(other.z, other.x, other.y) < std::tie(z, x, y)) *this = other;
  }
};

/// The same for the point nearest the cell's centre.
struct CentralSpot : Spot {
  auto rank() const {
    const std::int32_t dx = x % cell_ticks - cell_ticks / 2;
    const std::int32_t dy = y % cell_ticks - cell_ticks / 2;
    return std::tuple(dx * dx + dy * dy, z, x, y);
  }
  void merge(const CentralSpot& other) {
    if (other.rank() < rank()) *this = other;
  }
};

/// Finds the spots in a tile and within `margin` cells of it, with positions from that tile's corner.
/// `T` is a `Spot`, or is derived from one. `buffer` is working space.
template <class T>
void gather(const TileStore& tiles, TileKey key, std::int32_t margin, Buffer<T>& found, Buffer<T>& buffer) {
  const std::int32_t rings = rings_within(margin);
  const auto is_near = [=](std::int32_t at) {
    return at >= -margin * cell_ticks && at < tile_ticks + margin * cell_ticks;
  };
  found.clear();
  for (std::int32_t dy = -rings; dy <= rings; ++dy) {
    for (std::int32_t dx = -rings; dx <= rings; ++dx) {
      tiles.read({key.y + dy, key.x + dx}, buffer);
      for (T spot : buffer) {
        spot.x += dx * tile_ticks;
        spot.y += dy * tile_ticks;
        if (is_near(spot.x) && is_near(spot.y)) found.push_back(spot);
      }
    }
  }
}

inline bool lies_in_tile(const Spot& spot) {
  return spot.x >= 0 && spot.x < tile_ticks && spot.y >= 0 && spot.y < tile_ticks;
}

}  // namespace pointsweep::grid
