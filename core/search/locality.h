#pragma once

#include <array>
#include <cstdint>
#include <span>

#include "core/search/box_list.h"
#include "core/search/tile_source.h"

namespace pointsweep {

/// Vector code may read, and scratch arrays may be written, this many elements past their end.
inline constexpr std::size_t vector_slack = 16;

/// Consecutive points of another tile.
struct HaloRun {
  std::uint32_t tile;
  SlotRange slots;
};

/// One tile and the leaves around it: its locality (Sankaranarayanan et al., section 3). Points have
/// local numbers, first the tile's slots and then the halo's runs in order. Each is held twice: exactly,
/// and as floats in a frame in which the tile spans about [-1, 1].
///
/// One sparse corner of a tile may need a wide reach, so nothing is read before a search comes near it:
/// `cover` lists the tiles around, `open` a tile's leaves, and `load` reads a leaf's points.
class Locality {
 public:
  using Floats = std::array<Buffer<float>, 3>;

  Locality(const TileSource& source, Charge charge);

  /// Holds `tile` and nothing else. A halo of more than `halo_limit` points will count as overgrown.
  void reset(std::uint32_t tile, std::size_t halo_limit);
  /// Drops the halo. The next one will surround `box`, which is the tile's at first.
  void focus_on(const Box& box);
  /// Tries to list every tile within `radius` of that box; false if they are too many.
  bool cover(double radius);
  bool covers(double radius) const { return radius <= covered_; }
  /// Lists the covered leaves of one of the `closed_tiles`; false if there is no room.
  bool open(std::uint32_t number);
  /// Sees to it that the points of some leaves, whose numbers rise, are held; false if there is no room.
  bool load(std::span<const std::uint32_t> leaves);
  /// Appends one point to the halo, outside any leaf, and returns its local number.
  std::uint32_t add_point(std::uint32_t tile, std::uint32_t slot, const Vec3& position, std::uint64_t index);
  /// Room is running out, and the halo should be dropped.
  bool is_overgrown() const;

  std::uint32_t tile() const { return tile_; }
  bool is_guest() const { return is_guest_; }
  std::span<const Leaf> own_leaves() const { return own_leaves_; }
  std::span<const HaloRun> halo() const { return halo_; }
  std::uint32_t size() const { return size_; }
  const Vec3* positions() const { return positions_.data(); }
  const std::uint64_t* indices() const { return indices_.data(); }

  /// Frame units per unit of length; a power of two.
  double scale() const { return scale_; }
  const Floats& coordinates() const { return coordinates_; }
  /// In the frame: the covered tiles that are not open, the listed leaves, and each group of those.
  const BoxList& closed_tiles() const { return closed_tiles_; }
  const BoxList& leaf_boxes() const { return leaf_boxes_; }
  const BoxList& group_boxes() const { return group_boxes_; }

  static constexpr std::uint32_t absent = ~std::uint32_t{0};
  /// The local numbers of each listed leaf. The first is `absent` until the leaf is loaded.
  const SlotRange* leaf_points() const { return leaf_points_.data(); }

 private:
  struct NearTile {
    std::uint32_t tile;
    double listed;  // Its leaves within the root of this are listed.
  };
  struct LeafHome {
    std::uint32_t tile;
    std::uint32_t slot;
  };

  void list_leaves(std::uint32_t tile, std::span<const Leaf> leaves);
  void read(std::uint32_t tile, std::span<const SlotRange> ranges, std::uint32_t count);
  void make_room(std::size_t points);
  Vec3f to_frame(const Vec3& p) const { return narrow((p - origin_) * scale_); }

  const TileSource& source_;
  std::uint32_t tile_ = 0;
  bool is_guest_ = false;
  Box focus_;
  std::uint32_t size_ = 0;
  std::uint32_t own_size_ = 0;
  std::uint32_t own_groups_ = 0;
  std::size_t halo_limit_ = 0;
  double covered_ = -1;
  double too_wide_ = infinity;
  Vec3 origin_{};
  double scale_ = 1;

  Buffer<Leaf> own_leaves_;
  Buffer<HaloRun> halo_;
  Buffer<Vec3> positions_;
  Buffer<std::uint64_t> indices_;
  Floats coordinates_;
  Buffer<NearTile> near_tiles_;
  BoxList closed_tiles_;
  BoxList leaf_boxes_;
  BoxList group_boxes_;
  Buffer<SlotRange> leaf_points_;
  Buffer<LeafHome> leaf_homes_;
  Buffer<Leaf> other_leaves_;
  Buffer<SlotRange> ranges_;
};

}  // namespace pointsweep
