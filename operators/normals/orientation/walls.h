#pragma once

#include "pointsweep/scene.h"

namespace pointsweep {

/// Gives each wall one side, and leaves the scene's other normals facing up. The side comes from orienting
/// a sample of the points consistently, with neighbours within `radius`. Flushes.
void orient_walls(Scene& scene, double radius, Column<float> curvature);

}  // namespace pointsweep
