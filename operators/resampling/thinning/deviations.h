#pragma once

#include <span>

#include "operators/resampling/thinning/rbf_surface.h"
#include "operators/resampling/thinning/test_sets.h"
#include "operators/resampling/thinning/witnesses.h"

namespace pointsweep::thinning {

/// For each point of a batch, from the first: the worst deviation of itself and its test set from the
/// `RbfSurface` through its neighbours, but for rounding. The pass must read the anchors and
/// `tests.columns()`.
void worst_deviations(const Batch& batch, const TestSets& tests, std::span<Deviation> worst);

/// The same with witnesses for test sets, and with their errors pooled: the root of a weighted sum of
/// squares. The pass must read the anchors and `witnesses.columns()`.
void pooled_deviations(const Batch& batch, const Witnesses& witnesses, std::span<Deviation> pooled);

}  // namespace pointsweep::thinning
