#pragma once

#include <span>

#include "operators/denoising/footprint.h"

// The sums over neighbours behind `mollify`, `fair` and `smooth`. Each function handles the points
// `first`, `first + 1`, ... of a batch, one for each element of `sums`. A point's neighbours fill the
// vector lanes in their own order, so its result cannot depend on the batch. Offsets are taken in
// double, and are then floats in units of the neighbourhood's radius.

namespace pointsweep {

/// A point's tangent plane, as its neighbours see it.
struct Surfel {
  Vec3f normal;    ///< Unit length, on either side; `0 0 0` if there is no plane.
  float size = 0;  ///< The plane counts by the square of this; 0 if there is none.
};

/// The standard deviations of the Gaussians that weigh a neighbour.
struct Widths {
  double distance;  ///< In radii.
  double height;    ///< Above the neighbour's plane, in radii.
  double angle;     ///< Between the normals, in radians.
};

/// What a neighbour j at the offset d adds to the sum of point i. Its normal is turned to i's side.
enum class Term : std::uint8_t {
  normal,      ///< n_j
  projection,  ///< (d . n_j) n_j
  midnormal    ///< (d . (n_i + n_j) / 2) n_i
};

struct BilateralFilter {
  Term term;
  Widths widths;
  const Vec3* positions;
  const Surfel* surfels;
  const Footprint* footprints;
};

/// Weights are relative to the point's own, which is left out. All is 0 for a point without a plane.
struct BilateralSum {
  Vec3f terms;
  float weights;
};

void bilateral_sums(const Batch& batch, const BilateralFilter& filter, std::uint32_t first,
                    std::span<BilateralSum> sums);

/// How a neighbour's weight falls with the directional curvature towards it (Skrodzki, 2.31 and 2.32).
struct Cutoff {
  double threshold;  ///< In units of 1 / radius.
  bool is_sharp;
};

struct DirectionalSum {
  Vec3f offsets;   ///< Weighted by the cut-off.
  float steepest;  ///< The largest size of a directional curvature.
};

/// `planes` are the points' fits. All is 0 for a point without a plane.
void directional_sums(const Batch& batch, const Vec3* positions, const Cutoff& cutoff, std::uint32_t first,
                      const PlaneFit* planes, std::span<DirectionalSum> sums);

}  // namespace pointsweep
