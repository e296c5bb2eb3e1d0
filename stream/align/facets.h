#pragma once

#include <cstddef>
#include <span>

#include "core/storage/runtime.h"
#include "pointsweep/kd_tree.h"

namespace pointsweep {

/// A point, and the plane that its neighbours lie on.
struct Facet {
  Vec3 point;
  Vec3f normal;    ///< `0 0 0` if they lie along a line, fill a ball, or are all to one side.
  float variance;  ///< Along the normal.
  float radius;    ///< To the farthest of them.

  bool is_planar() const { return normal != Vec3f{}; }
};

/// A sample of a cloud, ready to be matched.
class Facets {
 public:
  Facets(std::span<const Vec3> points, Runtime& runtime);

  std::span<const Facet> all() const { return facets_; }
  /// Null if none is within `reach`.
  const Facet* nearest(const Vec3& place, double reach) const;
  /// The median of the radii.
  double usual_radius() const { return usual_radius_; }
  /// At most `count` planar facets, one of each direction in turn, so that a few walls count beside a wide
  /// floor. The points must have been in random order.
  Buffer<Facet> balanced(std::size_t count) const;

 private:
  Reservation tree_memory_;
  KdTree tree_;
  Buffer<Facet> facets_;
  double usual_radius_ = 0;
};

}  // namespace pointsweep
