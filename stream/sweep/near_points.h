#pragma once

#include <atomic>
#include <cstdint>

#include "stream/sort/tile_set.h"

namespace pointsweep {

/// The tiles' points, with copies in the cache of those near the plane. A tile is read in dozens of small
/// pieces by its neighbours, in every stage, and each piece from scratch costs a call and a checksum.
class NearPoints {
 public:
  NearPoints(const TileSet& tiles, Runtime& runtime);
  NearPoints(const NearPoints&) = delete;
  NearPoints& operator=(const NearPoints&) = delete;
  ~NearPoints();

  /// The copy, if there is one. Another thread may be making it.
  Blob operator[](std::uint32_t tile) const;
  /// Copies a tile that is on disk, if there is room. `buffer` is the calling thread's.
  void draw_in(std::uint32_t tile, Buffer<std::byte>& buffer);
  /// Erases the copy, which nobody may be reading.
  void release(std::uint32_t tile) noexcept;

 private:
  const TileSet& tiles_;
  BlobStore& store_;
  const std::uint64_t most_bytes_;
  std::atomic<std::uint64_t> bytes_{0};
  mutable Buffer<std::uint64_t> pages_;  // 0 for a tile without a copy.
};

}  // namespace pointsweep
