#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <compare>
#include <cstdint>

#include "pointsweep/pass.h"

namespace pointsweep::orientation {

/// A point has edges to so many of its nearest neighbours, and to about as many more spread over the rest of
/// its list. Those bridge wide gaps, and yet a large k costs no more.
inline constexpr std::size_t near_count = 32;

inline std::span<const std::uint32_t> near_neighbors(const Batch& batch, std::uint32_t point) {
  const std::span<const std::uint32_t> all = batch.neighbors(point);
  return all.first(std::min(all.size(), near_count));
}

/// What the edges at a point depend on, beside its anchor and its index.
struct Site {
  double squared_reach;   ///< To the last of its near neighbours.
  double squared_radius;  ///< To its last neighbour; 0 if it has no normal, and so no edges.
  Vec3f normal;
  float curvature;
};

/// An edge's cost, then a hash of its ends that spreads ties, and last whether its normals are opposed.
struct Weight {
  std::uint64_t bits;

  bool flips() const { return (bits & 1) != 0; }
  // NOLINTNEXTLINE(modernize-use-nullptr): clang-tidy 14 mistakes the comparison's 0 for a pointer.
  friend auto operator<=>(const Weight&, const Weight&) = default;
};

/// A total order on the edges of a cloud, which makes its minimum spanning forest unique.
struct EdgeRank {
  Weight weight;
  std::uint64_t low_index;
  std::uint64_t high_index;

  // NOLINTNEXTLINE(modernize-use-nullptr): clang-tidy 14 mistakes the comparison's 0 for a pointer.
  friend auto operator<=>(const EdgeRank&, const EdgeRank&) = default;
};

/// The neighbour graph, as one batch sees it.
///
/// A batch knows all edges that leave its points, but of those that arrive only the mutual ones, whose
/// ends are each within the other's reach. The others are made to cost at least `surcharge`, so that
/// below that cost a batch knows every edge at its points.
class Graph {
 public:
  static constexpr float surcharge = 0.5F;
  static constexpr Weight fully_known{std::uint64_t{std::bit_cast<std::uint32_t>(surcharge)} << 32};
  static constexpr Weight no_edge{~std::uint64_t{0}};

  Graph(const Batch& batch, Column<Site> sites)
      : anchors_(batch.in(anchor_column)), indices_(batch.in(index_column)), sites_(batch.in(sites)) {}

  /// The same from both ends. `i` has a normal, and `j` is one of its neighbours.
  Weight weigh(std::uint32_t i, std::uint32_t j) const {
    const Site& a = sites_[i];
    const Site& b = sites_[j];
    const Vec3 step = anchors_[j] - anchors_[i];
    const double squared_length = dot(step, step);
    const double squared_reach = std::min(a.squared_reach, b.squared_reach);
    if (!(squared_length < longest_edge * longest_edge * std::min(a.squared_radius, b.squared_radius)))
      return no_edge;
    // Only the normals' parts across the edge are compared, so an edge between two sheets says little.
    // Nor does one between poorly fitted planes.
    const Vec3 m = widen(a.normal);
    const Vec3 n = widen(b.normal);
    const double along = dot(m, step) * dot(n, step) / std::max(squared_length, least_double);
    const auto agreement = static_cast<float>(dot(m, n) - along);
    const float cost = std::abs(1 - std::abs(agreement)) + std::abs(a.curvature + b.curvature) +
                       surcharge * static_cast<float>(squared_length >= squared_reach);
    const std::uint64_t hash = (indices_[i] + indices_[j]) * 0x9e3779b97f4a7c15 >> 33;
    return {std::uint64_t{std::bit_cast<std::uint32_t>(cost)} << 32 | hash << 1 |
            std::uint64_t{agreement < 0}};
  }

  EdgeRank rank(Weight weight, std::uint32_t i, std::uint32_t j) const {
    return {weight, std::min(indices_[i], indices_[j]), std::max(indices_[i], indices_[j])};
  }

  bool has_normal(std::uint32_t i) const { return sites_[i].squared_radius > 0; }

 private:
  /// In radii of the end with the shorter one. A stray is not part of the surface that it is nearest to.
  static constexpr double longest_edge = 8;
  static constexpr double least_double = std::numeric_limits<double>::min();

  const Vec3* anchors_;
  const std::uint64_t* indices_;
  const Site* sites_;
};

}  // namespace pointsweep::orientation
