#pragma once

#include <cstdint>
#include <optional>

#include "operators/resampling/thinning/rbf_surface.h"
#include "operators/resampling/thinning/subset.h"

namespace pointsweep::thinning {

/// Removes points that coincide with an earlier one, until none or only `target` points are left.
/// They join no test set, since the earlier point speaks for them.
void remove_duplicates(Subset& subset, std::uint64_t target);

/// Chooses the points that one round removes on the way to `target`: insignificant ones, within the
/// tolerance, that are not next to each other. The nearest neighbour of each stays. Flushes, keeping
/// `keep`, and queues a column that is 1 for the points that stay; none if no point can go.
std::optional<Column<std::uint8_t>> choose_survivors(Subset& subset, Column<Deviation> deviations,
                                                     const Parameters& parameters, std::uint64_t target,
                                                     const Columns& keep);

}  // namespace pointsweep::thinning
