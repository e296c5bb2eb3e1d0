#pragma once

#include <array>
#include <cstdint>
#include <span>

#include "pointsweep/pass.h"

namespace pointsweep {

enum class FitWeight : std::uint8_t {
  gaussian,  ///< exp(-|p - mean|² / 2σ²), σ² = π max|p - point|² / min(k, 16).
  uniform,
  narrow  ///< The same with σ² = π max|p - point|² / k (Pajarola and Sainz, 4.2), which does not grow with k.
};

/// Points are collinear if their second eigenvalue is below this share of the largest. It allows for a
/// line whose coordinates were rounded to floats.
inline constexpr double collinear_below = 1e-8;

/// The principal components of a point and its neighbours, about their plain mean.
struct PlaneFit {
  Vec3 normal;                        ///< Unit length, of either sign; `0 0 0` if there is no plane.
  std::array<double, 3> eigenvalues;  ///< Of the weighted covariance over the weights' sum; rising.
  Vec3 mean;                          ///< Relative to the point.
  double squared_radius;              ///< To the farthest neighbour.

  bool defined() const { return normal != Vec3{}; }
};

/// Fits the points `first`, `first + 1`, ... of a batch, one for each element of `fits`, a point per
/// vector lane. A few hundred at a time stay in the cache. A point's result depends on its own
/// neighbourhood alone. Fewer than three points, or coincident or collinear ones, define no plane.
void fit_planes(const Batch& batch, const Vec3* positions, FitWeight weight, std::uint32_t first,
                std::span<PlaneFit> fits);

}  // namespace pointsweep
