#pragma once

#include <cstdint>
#include <span>

#include "stream/sort/tile_set.h"

namespace pointsweep {

/// Makes tiles of points that have been sorted into leaves. One for each thread.
class TilePacker {
 public:
  /// Values that lie `stride` bytes apart.
  struct Values {
    const std::byte* first;
    std::size_t stride;
  };
  /// The points of a leaf, by their numbers among the values. There is at least one.
  using Members = std::span<const std::uint32_t>;

  TilePacker(TileSet& tiles, Charge charge) : tiles_(tiles), blob_(charge), payload_(charge) {}

  /// Adds a tile. `points` are positions with their indices, and `payload` has the layout's columns.
  void add(Values points, std::span<const Values> payload, std::span<const Members> leaves, bool is_guest);

 private:
  TileSet& tiles_;
  Buffer<std::byte> blob_;
  Buffer<std::byte> payload_;
};

}  // namespace pointsweep
