#pragma once

#include <array>
#include <cstdint>

#include "pointsweep/geometry.h"

// The structures of the Cloud Optimized Point Cloud Specification 1.0.

namespace pointsweep::copc {

/// Names a node of the octree, whose root is at level 0.
struct NodeKey {
  std::int32_t level = 0;
  std::array<std::int32_t, 3> place{};
};

/// The payload of the first VLR.
struct Info {
  static constexpr std::uint64_t offset = 375 + 54;

  Vec3 center{};
  double half_size = 0;
  double spacing = 0;  ///< Of the root's points. Each level halves it.
  std::uint64_t root_page_offset = 0;
  std::uint64_t root_page_bytes = 0;
  double earliest_time = 0;
  double latest_time = 0;
  std::array<std::uint64_t, 11> reserved{};
};
static_assert(sizeof(Info) == 160);

/// One line of a page of the hierarchy: where a node's chunk is, or else the page that tells.
struct Entry {
  static constexpr std::int32_t in_other_page = -1;

  NodeKey key;
  std::uint64_t offset = 0;
  std::int32_t bytes = 0;
  std::int32_t points = 0;
};
static_assert(sizeof(Entry) == 32);

}  // namespace pointsweep::copc
