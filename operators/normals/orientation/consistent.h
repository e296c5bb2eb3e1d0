#pragma once

#include "pointsweep/scene.h"

namespace pointsweep {

/// Turns the scene's normals to one side of each connected surface: outward if it is closed, else up.
/// They must be unit normals or `0 0 0`, and `curvature` must come from the same fit. Ends the sweep.
///
/// Sides are passed along the minimum spanning forest of the neighbour graph. That
/// forest is unique, so the result does not depend on the pieces in which it is found.
void orient_consistently(Scene& scene, const Neighborhood& neighborhood, Column<float> curvature);

/// The same for a cloud: flushes it, keeping `keep`, and queues the turned normals.
Column<Vec3f> consistent_normals(Cloud& cloud, Runtime& runtime, const Neighborhood& neighborhood,
                                 Column<Vec3f> normals, Column<float> curvature, const Columns& keep);

}  // namespace pointsweep
