#pragma once

#include <cstdint>
#include <span>

#include "stream/sort/sparse_values.h"
#include "stream/sweep/near_points.h"

namespace pointsweep {

/// Consecutive points of a tile, and the local number that the first one gets.
struct Run {
  std::uint32_t tile;
  SlotRange slots;
  std::uint32_t local;
};

/// One thread's access to the tiles of a sweep. It reads only the points asked for, so a far neighbour
/// costs a small read and not its whole tile.
class TileReader final : public TileSource {
 public:
  /// `reaches` has, for each tile, the least coordinate along `axis` that a neighbour can have.
  TileReader(const TileSet& tiles, NearPoints& points, std::span<const double> reaches, std::size_t axis,
             Runtime& runtime);

  const TileDirectory& directory() const override { return tiles_.directory(); }
  bool may_hold_neighbors(std::uint32_t query, std::uint32_t tile) const override {
    return directory()[tile].box.hi[axis_] >= reaches_[query];
  }
  void read_leaves(std::uint32_t tile, std::span<Leaf> leaves) const override;
  void read_points(std::uint32_t tile, std::span<const SlotRange> ranges, Vec3* positions,
                   std::uint64_t* indices) const override;

  void draw_in(std::uint32_t tile) { points_.draw_in(tile, stretch_); }

  /// These take runs of one tile, by rising slot, and put each value at its local number. Either of
  /// `positions` and `indices` may be null.
  void gather_points(std::span<const Run> runs, Vec3* positions, std::uint64_t* indices) const;
  void gather_values(const Blob& column, std::size_t value_bytes, std::span<const Run> runs,
                     std::byte* values) const;

 private:
  template <class Take>
  void read_runs(const Blob& blob, std::size_t start, std::size_t value_bytes, std::span<const Run> runs,
                 Take take) const;

  const TileSet& tiles_;
  NearPoints& points_;
  std::span<const double> reaches_;
  std::size_t axis_;
  const BlobStore& store_;
  mutable Buffer<std::byte> stretch_;
  mutable Buffer<Run> runs_;
  mutable SparseValues sparse_;
};

}  // namespace pointsweep
