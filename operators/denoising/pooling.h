#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <numbers>
#include <span>

#include "operators/denoising/sheet_kernels.h"
#include "operators/denoising/short_fits.h"
#include "operators/denoising/treatment.h"

// What the near and the wide look of `denoise` share.
//
// One fit says little, so figures are averaged over two hops of neighbours. Lengths are averaged as their
// inverse squares. The thinnest fits then prevail: noise is what all fits have in common, and edges, detail
// and clutter only add to it.

namespace pointsweep {

/// Noise below so many spacings is left as it is.
inline constexpr float clean_below = 0.01F;

/// The mean of a point's record and those of every `stride`-th neighbour. A record is a struct of floats.
template <class Record>
Record mean_around(const Record* records, std::uint32_t point, std::span<const std::uint32_t> neighbors,
                   std::size_t stride = 1) {
  using Floats = std::array<float, sizeof(Record) / sizeof(float)>;
  auto sums = std::bit_cast<Floats>(records[point]);
  float count = 1;
  for (std::size_t rank = stride - 1; rank < neighbors.size(); rank += stride) {
    const auto values = std::bit_cast<Floats>(records[neighbors[rank]]);
#pragma GCC unroll 8
    for (std::size_t i = 0; i < sums.size(); i += 4) {
      for (std::size_t j = i; j < std::min(i + 4, sums.size()); ++j) sums[j] += values[j];
    }
    ++count;
  }
  for (float& sum : sums) sum *= 1 / count;
  return std::bit_cast<Record>(sums);
}

/// A quadric fitted to a point and its nearest neighbours.
struct SheetFit {
  float radius;
  float thickness;  ///< The deviation of the residuals, in radii.
  float bell;       ///< As in `Residuals`, like the next.
  float skew;

  float density() const { return 1 / (radius * radius); }
  float thinness() const { return 1 / (thickness * thickness); }
  float precision() const { return density() * thinness(); }
};

/// Calls `visit(point, fit, plane)` for the points for which `length(point)` is not 0, unless they span no
/// plane, or floats cannot hold their precision.
template <class Length, class Visitor>
void for_each_sheet_fit(const Batch& batch, const Vec3* positions, Length length, Visitor visit) {
  constexpr float least_thickness = 1e-4F;
  std::array<Residuals, short_fit_run> residuals;
  const auto measure = [&](std::span<const ShortList> lists, const PlaneFit* planes) {
    quadric_residuals(batch, positions, lists, planes, residuals.data());
    for (std::size_t i = 0; i < lists.size(); ++i) {
      const double radius = working_radius(planes[i]);
      if (!(radius > 1e-13 && radius < 1e13 && residuals[i].deviation > 0)) continue;
      const float thickness = std::max(residuals[i].deviation, least_thickness);
      visit(lists[i].point,
            SheetFit{static_cast<float>(radius), thickness, residuals[i].bell, residuals[i].skew}, planes[i]);
    }
  };
  for_each_short_fit(batch, positions, length, measure);
}

/// The length whose inverse square has this sum, over points whose weights have that one.
inline float pooled_length(float sum, float weights) {
  return std::sqrt(weights / sum);
}

/// A ball cuts off the tails of a thick sheet. The law is fitted to flat sheets with Gaussian noise.
inline float uncut(float deviation, float thickness) {
  const float share = std::min(thickness, 0.36F) / 0.44F;
  return deviation / (1 - share * share * share * share);
}

/// From the radius that holds k neighbours, part of which is spent on crossing the noise.
inline float spacing_from(float radius, std::size_t k, float noise) {
  const float along = std::max(radius * radius - 1.5F * noise * noise, 0.4F * radius * radius);
  return std::sqrt(std::numbers::pi_v<float> * along / static_cast<float>(k));
}

}  // namespace pointsweep
