#pragma once

#include "operators/terrain/low_points.h"

namespace pointsweep::terrain {

/// Marks the points that lie under the ground, alone or in clumps, and those that lie near nothing. The few
/// returns that reach the ground under a canopy are not among them.
Marks find_low_strays(const LowPoints& points, const Segments& segments);

}  // namespace pointsweep::terrain
