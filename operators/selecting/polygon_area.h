#pragma once

#include <cstdint>
#include <memory>

#include "operators/selecting/polygons.h"
#include "pointsweep/geometry.h"

namespace pointsweep {

/// The union of polygons, indexed for telling which points lie in it. Thread-safe.
///
/// A point is in a polygon if an odd number of its edges pass on the right. So, like a box, a polygon has its
/// left and lower edges but not the others, and polygons that share an edge share no point.
class PolygonArea {
 public:
  enum class Cover : std::uint8_t { none, all, some };

  explicit PolygonArea(Polygons polygons);
  ~PolygonArea();

  bool contains(double x, double y) const;
  /// How much of a box, seen from above, lies in it. `some` where that is not evident.
  Cover cover(const Box& box) const;
  /// Its z is 0.
  const Box& bounds() const;

 private:
  struct Index;
  std::unique_ptr<const Index> index_;
};

}  // namespace pointsweep
