#pragma once

#include <array>
#include <cstdint>
#include <span>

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
class Locality {
 public:
  using Floats = std::array<Buffer<float>, 3>;

  Locality(const TileSource& source, Charge charge);

  /// Holds `tile` and nothing else. The halo will be allowed `halo_limit` points.
  void reset(std::uint32_t tile, std::size_t halo_limit);
  /// Drops the halo. The next one will surround `box`, which is the tile's at first.
  void focus_on(const Box& box);
  /// Tries to hold every point within `radius` of that box; false if they are too many.
  bool cover(double radius);
  bool covers(double radius) const { return radius <= covered_; }
  /// Appends one point to the halo, outside any leaf, and returns its local number.
  std::uint32_t add_point(std::uint32_t tile, std::uint32_t slot, const Vec3& position, std::uint64_t index);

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
  /// The leaves that may hold neighbours, the tile's and the halo's: their boxes in the frame, and their
  /// local numbers.
  const Floats& leaf_lows() const { return lows_; }
  const Floats& leaf_highs() const { return highs_; }
  std::span<const SlotRange> leaf_points() const { return leaf_points_; }

 private:
  bool add_tile(std::uint32_t tile, double squared_radius);
  void add_leaf(const Leaf& leaf, std::uint32_t first);
  void load(std::uint32_t tile, std::span<const SlotRange> ranges, std::uint32_t count);
  void make_room(std::size_t points);
  Vec3f to_frame(const Vec3& p) const { return narrow((p - origin_) * scale_); }

  const TileSource& source_;
  std::uint32_t tile_ = 0;
  bool is_guest_ = false;
  Box focus_;
  std::uint32_t size_ = 0;
  std::size_t size_limit_ = 0;
  double covered_ = -1;
  double too_wide_ = infinity;
  Vec3 origin_{};
  double scale_ = 1;

  Buffer<Leaf> own_leaves_;
  Buffer<HaloRun> halo_;
  Buffer<Vec3> positions_;
  Buffer<std::uint64_t> indices_;
  Floats coordinates_;
  Floats lows_;
  Floats highs_;
  Buffer<SlotRange> leaf_points_;
  Buffer<Leaf> other_leaves_;
  Buffer<SlotRange> ranges_;
};

}  // namespace pointsweep
