#include "core/kd_tree/tiled_tree.h"

#include <tbb/parallel_for.h>

#include <algorithm>

namespace pointsweep {
namespace {

constexpr const char* purpose = "the kd-tree";
constexpr std::uint32_t usual_tile_points = 6144;
constexpr std::uint32_t leaf_points = 32;

}  // namespace

TiledTree::TiledTree(Runtime& runtime)
    : runtime_(runtime),
      marks_(runtime.charge(purpose)),
      starts_(runtime.charge(purpose)),
      leaves_(runtime.charge(purpose)),
      directory_(Buffer<Tile>(runtime.charge(purpose))) {}

std::uint32_t TiledTree::sort(std::span<Vec3> positions, std::span<std::uint64_t> ids, SplitRule rule) {
  const KdSplitter splitter(positions, ids, rule);
  const KdCell root = splitter.root();
  runtime_.monitor.begin_phase("build", root.size());
  offset_ = marks_.size();
  marks_.resize(offset_ + root.size(), Mark::nothing);
  if (!first_guest_) first_guest_ = static_cast<std::uint32_t>(root.size());
  if (root.size() > 0) cut_into_tiles(splitter, root);
  return static_cast<std::uint32_t>(root.size());
}

void TiledTree::cut_into_tiles(const KdSplitter& splitter, const KdCell& cell) {
  if (cell.size() <= (runtime_.tuning.tile_points > 0 ? runtime_.tuning.tile_points : usual_tile_points)) {
    cut_into_leaves(splitter, cell);
    marks_[offset_ + cell.first] = Mark::tile;
    runtime_.monitor.advance(cell.size());
    return;
  }
  const std::array<KdCell, 2> halves = splitter.split(cell);
  runtime_.monitor.advance(0);
  tbb::parallel_for(0, 2, [&](int half) { cut_into_tiles(splitter, halves[half]); });
}

void TiledTree::cut_into_leaves(const KdSplitter& splitter, const KdCell& cell) {
  marks_[offset_ + cell.first] = Mark::leaf;
  if (cell.size() <= leaf_points) return;
  for (const KdCell& half : splitter.split(cell)) cut_into_leaves(splitter, half);
}

void TiledTree::summarize(const Vec3* positions, const std::uint64_t* indices) {
  positions_ = positions;
  indices_ = indices;
  Start next{0, 0};
  for (const Mark mark : marks_) {
    if (mark == Mark::tile) starts_.push_back(next);
    ++next.point;
    next.leaf += mark != Mark::nothing ? 1 : 0;
  }
  Buffer<Tile> tiles(starts_.size(), runtime_.charge(purpose));
  starts_.push_back(next);
  leaves_.resize(next.leaf);
  tbb::parallel_for(std::uint32_t{0}, static_cast<std::uint32_t>(tiles.size()),
                    [&](std::uint32_t tile) { tiles[tile] = summarize_tile(tile); });
  marks_ = Buffer<Mark>(runtime_.charge(purpose));
  directory_ = TileDirectory(std::move(tiles));
}

Tile TiledTree::summarize_tile(std::uint32_t tile) {
  const Start start = starts_[tile];
  const std::uint32_t end = first_of(tile + 1);
  Tile summary;
  summary.is_guest = start.point >= first_guest_;
  for (std::uint32_t first = start.point, last = first; first < end; first = last) {
    do {
      ++last;
    } while (last < end && marks_[last] == Mark::nothing);
    Leaf& leaf = leaves_[start.leaf + summary.leaves++];
    leaf = {bounds_of({positions_ + first, positions_ + last}),
            *std::min_element(indices_ + first, indices_ + last),
            {first - start.point, last - first}};
    summary.add({leaf.box, leaf.least_index, leaf.slots.count});
  }
  return summary;
}

void TiledTree::read_leaves(std::uint32_t tile, std::span<Leaf> leaves) const {
  std::copy_n(&leaves_[starts_[tile].leaf], leaves.size(), leaves.begin());
}

void TiledTree::read_points(std::uint32_t tile, std::span<const SlotRange> ranges, Vec3* positions,
                            std::uint64_t* indices) const {
  for (const SlotRange& range : ranges) {
    positions = std::copy_n(positions_ + first_of(tile) + range.first, range.count, positions);
    indices = std::copy_n(indices_ + first_of(tile) + range.first, range.count, indices);
  }
}

}  // namespace pointsweep
