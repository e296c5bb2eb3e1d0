#pragma once

#include <cstdint>

#include "pointsweep/scene.h"

namespace pointsweep {

/// 0 for the points with fewer than `least` others within `radius`. No list gets longer than `least`, and
/// where that is large, piles are not searched at all. May flush.
Column<std::uint8_t> dense_inliers(Scene& scene, double radius, std::uint32_t least);

}  // namespace pointsweep
