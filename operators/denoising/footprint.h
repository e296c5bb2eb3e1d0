#pragma once

#include "operators/common/surface.h"

namespace pointsweep {

/// What only the point itself needs to know of its neighbourhood. All is 0 if there is no plane.
struct Footprint {
  float radius = 0;        ///< To the farthest neighbour.
  float spacing = 0;       ///< The root of the area that the point stands for.
  bool is_mobile = false;  ///< Unless it is held still.
  bool is_thick = false;   ///< Whether the neighbours fill a volume, rather than a sheet.
};

/// The radius of a fitted neighbourhood; 0 if it has no plane, or if floats cannot hold its offsets.
inline double working_radius(const PlaneFit& plane) {
  const bool fits = plane.squared_radius > 1e-68 && plane.squared_radius < 1e72;
  return fits && plane.defined() ? std::sqrt(plane.squared_radius) : 0;
}

/// The point is held if its neighbourhood's RMS distance from the plane is below `flat_below` radii.
inline Footprint footprint_of(const PlaneFit& plane, std::size_t neighbors, double flat_below) {
  const double radius = working_radius(plane);
  if (radius == 0) return {};
  const bool is_flat = plane.eigenvalues[0] < flat_below * flat_below * plane.squared_radius;
  return {static_cast<float>(radius), static_cast<float>(spacing_of(plane, neighbors)), !is_flat,
          plane.eigenvalues[0] > 0.3 * plane.eigenvalues[1]};
}

/// Moves the scene's points towards `targets`, but no further than the radius of their footprint, even after
/// rounding to the output's grid. A point whose target is not finite stays.
void move_within_footprints(Scene& scene, Column<Vec3> targets, Column<Footprint> footprints);

/// Names `denoise` in a notice if many footprints are thick, which `smooth` takes for sheets all the same.
void warn_of_thick_footprints(Scene& scene, Column<Footprint> footprints);

}  // namespace pointsweep
