#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>

#include "core/storage/keyed_order.h"
#include "stream/formats/las/copc/layout.h"
#include "stream/formats/las/envelope.h"

namespace pointsweep::copc {

/// The cube that an octree divides, and the order of the points in it.
///
/// A point's key is its path from the root, three bits a level, and then its number. So the points of any
/// node, and of any cell of a node, are consecutive in the order of the keys.
class Cube {
 public:
  static constexpr int depth = 28;  ///< Of a path.
  static constexpr int number_bits = 128 - 3 * depth;
  static constexpr int cell_levels = 7;        ///< A node has 2^7 cells along each axis.
  using Place = std::array<std::uint32_t, 3>;  ///< At the full depth.

  /// It starts at the least corner of the points and is as wide as their widest extent, which some readers
  /// take for granted.
  Cube(const las::Header& header, const las::Totals& totals);

  const Vec3& center() const { return center_; }
  double half_size() const { return half_size_; }
  /// The level whose nodes are not divided, as the cells of their parents are no wider than a step of the
  /// coordinates.
  int last_level() const { return last_level_; }

  Place place_of(const std::byte* record) const;
  LeadingKey key_of(const std::byte* record, std::uint64_t number) const;
  static std::uint64_t number_of(const LeadingKey& key) { return key.low & ((1ULL << number_bits) - 1); }
  /// The deepest level at which one node holds both points.
  static int shared_level(const LeadingKey& a, const LeadingKey& b);

 private:
  Vec3 scale_{};
  Vec3 offset_{};
  Vec3 center_{};
  Vec3 corner_{};
  double half_size_ = 0;
  double places_per_unit_ = 0;
  int last_level_ = 0;
};

inline Cube::Place Cube::place_of(const std::byte* record) const {
  constexpr double last = (1U << depth) - 1;
  Place place;
  for (std::size_t axis = 0; axis < 3; ++axis) {
    const double value =
        load<std::int32_t>(record + axis * sizeof(std::int32_t)) * scale_[axis] + offset_[axis];
    place[axis] =
        static_cast<std::uint32_t>(std::min(last, std::max(0.0, (value - corner_[axis]) * places_per_unit_)));
  }
  return place;
}

inline int Cube::shared_level(const LeadingKey& a, const LeadingKey& b) {
  const int bits =
      a.high != b.high ? std::countl_zero(a.high ^ b.high) : 64 + std::countl_zero(a.low ^ b.low);
  return std::min(bits / 3, depth);
}

}  // namespace pointsweep::copc
