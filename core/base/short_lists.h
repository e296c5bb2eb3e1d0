#pragma once

#include <cstdint>
#include <span>

#include "core/base/plane_fit.h"

namespace pointsweep {

/// A point of a batch, with so many of its nearest neighbours.
struct ShortList {
  std::uint32_t point;
  std::uint32_t length;
};

/// As `fit_planes`, for any points of the batch: one fit for each of `lists`.
void fit_short_lists(const Batch& batch, const Vec3* positions, FitWeight weight,
                     std::span<const ShortList> lists, PlaneFit* fits);

}  // namespace pointsweep
