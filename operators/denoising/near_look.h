#pragma once

#include <optional>

#include "operators/denoising/treatment.h"
#include "pointsweep/scene.h"

namespace pointsweep {

inline constexpr std::uint32_t near_neighbors = 60;
inline constexpr float largest_doubt = 1.1F;

/// What the near look hands on to the wide one, at every point. All is 0 at unfitted points.
struct Evidence {
  /// How much structure there is at scales where noise would have left none; the largest at unfitted points.
  float doubt() const { return largest_doubt - plainness; }

  float plainness = 0;
  float clumping = 0;    ///< The deviation of the logarithms of the neighbours' radii.
  float is_treated = 0;  ///< 1 or 0.
  float precision = 0;   ///< 1 / noise² if it is treated.
};

struct NearFindings {
  Column<Treatment> treatments;
  Column<Evidence> evidence;
  Column<std::uint8_t> undecided;  ///< Too thick to judge from so few neighbours, yet possibly a sheet.
};

/// Finds the sheets whose noise is below about half their spacing, from `near_neighbors` neighbours.
NearFindings look_near(Scene& scene, const Search& search, std::optional<float> known_noise);

}  // namespace pointsweep
