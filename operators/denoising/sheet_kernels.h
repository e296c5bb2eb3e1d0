#pragma once

#include <cstdint>
#include <span>

#include "core/base/short_lists.h"
#include "operators/denoising/kernels.h"

// The sums over neighbours behind `denoise`. As in kernels.h, a result cannot depend on the batch.

namespace pointsweep {

inline constexpr std::uint32_t most_sheet_neighbors = 255;

/// The heights of a point and its neighbours over their least-squares quadric.
struct Residuals {
  float deviation = 0;  ///< The standard deviation, allowing for the six fitted terms; in radii.
  float bell = 0;       ///< Kurtosis - skewness² - 1, which is 2 for a Gaussian and 0 for two exact sheets.
  float skew = 0;       ///< The size of the skewness.
};

/// For each of `lists`, whose uniform fits are `planes`. Each has at least seven neighbours, or else no
/// plane. All is 0 for a point without a plane.
void quadric_residuals(const Batch& batch, const Vec3* positions, std::span<const ShortList> lists,
                       const PlaneFit* planes, Residuals* residuals);

/// One point's turn in an iteration of the flow. Widths are standard deviations of Gaussians.
struct FlowProbe {
  std::uint32_t point;
  std::uint32_t neighbors;  ///< So many of its list count.
  Vec3f u, v;               ///< Unit tangents.
  float radius;             ///< The unit of the lengths below, and of those in `FlowSums`.
  float height;
  float angle;     ///< In radians.
  float crowding;  ///< How far neighbours repel; 0 if they do not.
};

/// Weighted sums over the neighbours, without the point itself, whose weight is 1. (u, v) is a neighbour's
/// place in the tangent plane, and h its height along the mean of the two normals.
struct FlowSums {
  float weights, u, v, h;
  float uu, uv, vv, hu;
  float hv;
  Vec3f normal;          ///< Along u, v and the point's own normal.
  float push_u, push_v;  ///< Of unit vectors away from the neighbours, with weights of the width `crowding`.
};

/// Neighbours without a plane count for nothing, and need no position.
void flow_sums(const Batch& batch, const Vec3* positions, const Surfel* surfels,
               std::span<const FlowProbe> probes, FlowSums* sums);

}  // namespace pointsweep
