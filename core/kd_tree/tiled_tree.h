#pragma once

#include <cstdint>
#include <optional>
#include <span>

#include "core/kd_tree/kd_splitter.h"
#include "core/search/tile_source.h"
#include "core/storage/runtime.h"

namespace pointsweep {

/// A kd-tree as the neighbour search reads it: its largest subtrees of a few thousand points are the
/// tiles. A point's location is its place in the tree's order.
class TiledTree final : public TileSource {
 public:
  /// A generous figure for the leaves, the tiles and the scratch of `sort`.
  static constexpr std::uint64_t bytes_per_point = 5;

  explicit TiledTree(Runtime& runtime);

  /// Reorders the points in parallel, the finite ones first, and returns how many those are. A second
  /// call adds guests, which must start where the finite points of the first end.
  std::uint32_t sort(std::span<Vec3> positions, std::span<std::uint64_t> ids, SplitRule rule);
  /// Follows `sort`. The points, in its order, must outlive the tree.
  void summarize(const Vec3* positions, const std::uint64_t* indices);

  /// The location of a tile's first point.
  std::uint32_t first_of(std::uint32_t tile) const { return starts_[tile].point; }

  const TileDirectory& directory() const override { return directory_; }
  void read_leaves(std::uint32_t tile, std::span<Leaf> leaves) const override;
  void read_points(std::uint32_t tile, std::span<const SlotRange> ranges, Vec3* positions,
                   std::uint64_t* indices) const override;

 private:
  /// What begins at a location.
  enum class Mark : std::uint8_t { nothing, leaf, tile };
  struct Start {
    std::uint32_t point;
    std::uint32_t leaf;
  };

  void cut_into_tiles(const KdSplitter& splitter, const KdCell& cell);
  void cut_into_leaves(const KdSplitter& splitter, const KdCell& cell);
  Tile summarize_tile(std::uint32_t tile);

  Runtime& runtime_;
  const Vec3* positions_ = nullptr;
  const std::uint64_t* indices_ = nullptr;
  std::optional<std::uint32_t> first_guest_;  // Set by the first `sort`.
  std::size_t offset_ = 0;                    // The location of the first point that is being sorted.
  Buffer<Mark> marks_;
  Buffer<Start> starts_;  // Of each tile, and of the end.
  Buffer<Leaf> leaves_;
  TileDirectory directory_;
};

}  // namespace pointsweep
