#pragma once

#include <cstdint>

#include "operators/terrain/low_points.h"

namespace pointsweep::terrain {

struct GroundFilter {
  std::int32_t radius = 0;  ///< Of the widest opening, in cells.
  float slope = 0;          ///< How much deeper an opening may cut into ground, for each metre of its radius.

  /// The cells beyond a tile that `apply` should see.
  std::int32_t margin() const { return 2 * radius + 2 * LowPoints::reach; }
  /// Marks the points that lie on the ground.
  Marks apply(LowPoints& points) const;
};

}  // namespace pointsweep::terrain
