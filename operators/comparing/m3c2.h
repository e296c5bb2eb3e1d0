#pragma once

#include <optional>

#include "pointsweep/scene.h"

namespace pointsweep {

/// The scales of M3C2, as radii. Those that are empty follow from the others, or from the local spacing.
struct M3c2Scales {
  std::optional<double> cylinder;
  std::optional<double> normal;
  std::optional<double> depth;  ///< How far the cylinder reaches to each side.
  double registration_error = 0;
};

struct Change {
  double distance;
  float uncertainty;
  std::uint8_t significant;
};

/// Lague, Brodu and Leroux, "Accurate 3D comparison of complex topography with terrestrial laser scanner",
/// 2013. The scene has the other cloud beside its own points, each of which is a core point.
Column<Change> m3c2(Scene& scene, const M3c2Scales& scales);

}  // namespace pointsweep
