#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

#include "pointsweep/geometry.h"
#include "pointsweep/split_rule.h"

namespace pointsweep {

/// The points `first` up to `last` of a tree's order, and the part of space that they were given.
struct KdCell {
  std::size_t first;
  std::size_t last;
  Box bounds;  ///< Of the points.
  Box region;  ///< The root's bounds, cut by the planes above this cell.
  std::uint32_t depth;

  std::size_t size() const { return last - first; }
};

/// Cuts cells in two by a rule, reordering their points in place. Threads may cut disjoint cells.
class KdSplitter {
 public:
  /// From this depth on every cut is at the median, so that no spacing of the points makes a list of the
  /// tree.
  static constexpr std::uint32_t free_depth = 64;
  static constexpr std::uint32_t greatest_depth = free_depth + 64;

  /// `ids` are distinct. They move with their positions, and order those with equal coordinates.
  KdSplitter(std::span<Vec3> positions, std::span<std::uint64_t> ids, SplitRule rule)
      : positions_(positions), ids_(ids), rule_(rule) {}

  /// The cell of all finite points, which are moved to the front.
  KdCell root() const;
  /// `cell` has two points or more, and neither half is empty.
  std::array<KdCell, 2> split(const KdCell& cell) const;

 private:
  template <class IsLow>
  std::size_t partition(std::size_t first, std::size_t last, IsLow is_low) const;
  std::size_t axis_of(const KdCell& cell) const;
  std::size_t cut_at_middle(const KdCell& cell, std::size_t axis) const;
  std::size_t cut_at_median(const KdCell& cell, std::size_t axis) const;

  std::span<Vec3> positions_;
  std::span<std::uint64_t> ids_;
  SplitRule rule_;
};

Box bounds_of(std::span<const Vec3> points);

}  // namespace pointsweep
