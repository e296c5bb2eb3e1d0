#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "core/search/locality.h"

namespace pointsweep {

/// The search for one point at a time, over the whole directory and in double precision. It serves
/// what the block kernel cannot: strays, piles of duplicates, far guests and extreme scales. It reads single
/// leaves, so its memory does not depend on how far it must look.
class PointSearch {
 public:
  struct Found {
    double squared_distance;
    std::uint64_t index;
    std::uint32_t tile;
    std::uint32_t slot;
    Vec3 position;
  };

  PointSearch(const TileSource& source, const Locality& locality, Charge charge);

  /// The first `count` points by (squared distance, index) within `squared_radius` of `point`, in that
  /// order, a point at that very place included. Valid until the next call.
  std::span<const Found> nearest(const Vec3& point, std::size_t count, double squared_radius);
  std::uint64_t distances_computed() const { return distances_; }

 private:
  using Key = std::pair<double, std::uint64_t>;
  struct Prospect {
    Key key;
    SlotRange slots;
  };

  struct RecentLeaves {
    std::uint32_t tile;
    Buffer<Leaf> leaves;
  };

  std::span<const Leaf> leaves_of(std::uint32_t tile);
  Key key_of(const Box& box, std::uint64_t least_index) const;
  void visit(TileDirectory::Node node);
  void visit_tile(std::uint32_t tile);
  void visit_leaf(std::uint32_t tile, SlotRange slots);

  const TileSource& source_;
  const Locality& locality_;
  Vec3 point_{};
  std::size_t count_ = 0;
  Key bound_;  // Only what comes before this can still be among the nearest.
  std::uint64_t distances_ = 0;
  Buffer<Found> found_;               // A heap, farthest on top.
  std::vector<RecentLeaves> recent_;  // The latest first.
  Buffer<Prospect> prospects_;
  Buffer<Vec3> positions_;
  Buffer<std::uint64_t> indices_;
};

}  // namespace pointsweep
