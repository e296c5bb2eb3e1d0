#pragma once

#include <cstdint>
#include <limits>
#include <span>
#include <vector>

#include "core/system/memory.h"
#include "pointsweep/geometry.h"

namespace pointsweep::thinning {

/// Neighbourhoods and dual neighbourhoods under removals (Dyn, Iske and Wendland, 4 and task T4), in
/// memory that is fixed at the start.
class NeighborGraph {
 public:
  static constexpr std::uint32_t none = std::numeric_limits<std::uint32_t>::max();
  static std::uint64_t bytes_per_point(std::uint32_t k);

  /// `points * k` must be below `none`.
  NeighborGraph(std::uint32_t points, std::uint32_t k, Charge charge);

  /// Must be called once for each point before the first removal. `index` breaks ties.
  void set(std::uint32_t point, const Vec3& position, std::uint64_t index,
           std::span<const std::uint32_t> neighbors);

  const Vec3& position(std::uint32_t point) const { return nodes_[point].position; }
  std::uint64_t index(std::uint32_t point) const { return nodes_[point].index; }
  bool contains(std::uint32_t point) const { return nodes_[point].is_present; }
  /// Sets `list` to the neighbours: fewer than k once an isolated cluster has run out of points.
  void neighbors(std::uint32_t point, std::vector<std::uint32_t>& list) const;

  /// Each point that had this one as a neighbour takes the nearest neighbour of a neighbour in its
  /// place, and is appended to `duals`.
  void remove(std::uint32_t point, Buffer<std::uint32_t>& duals);

 private:
  struct Node {
    Vec3 position{};
    std::uint64_t index = 0;
    std::uint32_t first_dual = none;  ///< Heads the list of the edges that end here.
    bool is_present = true;
    bool is_marked = false;
  };

  std::span<const std::uint32_t> edges(std::uint32_t point) const { return {&targets_[point * k_], k_}; }
  void link(std::uint32_t edge, std::uint32_t target);
  std::uint32_t replacement(std::uint32_t point);

  std::uint32_t k_;
  Buffer<Node> nodes_;
  Buffer<std::uint32_t> targets_;    // Edge number e starts at point e / k.
  Buffer<std::uint32_t> next_dual_;  // Edges of removed points stay in the lists, and are skipped.
};

}  // namespace pointsweep::thinning
