#pragma once

#include <cstdint>
#include <utility>

#include "core/system/memory.h"
#include "pointsweep/geometry.h"

namespace pointsweep {

/// What pruning needs to know of a set of points. The least index settles boxes at equal distance,
/// which keeps a pile of duplicates from being quadratic.
struct Summary {
  Box box;
  std::uint64_t least_index = ~std::uint64_t{0};
  std::uint64_t count = 0;

  void add(const Summary& other) {
    box.add(other.box);
    least_index = std::min(least_index, other.least_index);
    count += other.count;
  }
};

/// A few thousand points that lie close together: the unit of threading, dependency and spilling.
struct Tile : Summary {
  static constexpr std::uint32_t near_count = 32;

  std::uint32_t leaves = 0;
  /// Its points are guests: they have neighbours, but are nobody's.
  bool is_guest = false;
  /// Each point has `near_count` others of this tile within the root of this.
  double squared_nearness = infinity;
};

/// A balanced kd-tree over the tiles' boxes, which may overlap.
class TileDirectory {
 public:
  /// A subtree: the tiles at the places `lo` up to `hi` of the tree's order.
  struct Node {
    std::uint32_t lo;
    std::uint32_t hi;

    bool is_tile() const { return hi - lo == 1; }
    /// Differs between any two inner nodes, and so serves as their number.
    std::uint32_t middle() const { return lo + (hi - lo) / 2; }
    Node left() const { return {lo, middle()}; }
    Node right() const { return {middle(), hi}; }
  };

  explicit TileDirectory(Buffer<Tile> tiles);

  std::uint32_t size() const { return static_cast<std::uint32_t>(tiles_.size()); }
  const Tile& operator[](std::uint32_t tile) const { return tiles_[tile]; }

  /// There must be a tile.
  Node root() const { return {0, size()}; }
  std::uint32_t tile_at(std::uint32_t place) const { return order_[place]; }
  std::uint32_t place_of(std::uint32_t tile) const { return places_[tile]; }
  /// Of the points that may be neighbours, so that guests neither widen a box nor add to a count.
  const Summary& summary(Node node) const {
    static constexpr Summary nobody;
    if (!node.is_tile()) return inner_[node.middle()];
    const Tile& tile = tiles_[order_[node.lo]];
    return tile.is_guest ? nobody : static_cast<const Summary&>(tile);
  }

  /// Calls `visit(tile)` for each tile, guests aside, with MINDIST² to `box` of at most `squared_radius`, for
  /// as long as it returns true. Returns whether it always did.
  template <class Visit>
  bool for_each_near(const Box& box, double squared_radius, Visit&& visit) const {
    return visit_near(root(), box, squared_radius, visit);
  }

 private:
  void build(Node node);

  template <class Visit>
  bool visit_near(Node node, const Box& box, double squared_radius, Visit& visit) const {
    if (summary(node).count == 0 || squared_gap(summary(node).box, box) > squared_radius) return true;
    if (node.is_tile()) return visit(order_[node.lo]);
    return visit_near(node.left(), box, squared_radius, visit) &&
           visit_near(node.right(), box, squared_radius, visit);
  }

  Buffer<Tile> tiles_;
  Buffer<std::uint32_t> order_;
  Buffer<std::uint32_t> places_;
  Buffer<Summary> inner_;
};

}  // namespace pointsweep
