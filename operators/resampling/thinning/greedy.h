#pragma once

#include <cstdint>
#include <span>

#include "operators/resampling/thinning/subset.h"

namespace pointsweep::thinning {

/// Throws a ResourceError, with the figure, if greedy thinning of so many points cannot fit.
void require_greedy_memory(Runtime& runtime, std::uint64_t points, std::uint32_t k);

/// Dyn, Iske and Wendland's Algorithm 1, in core: removes a least significant point at a time.
///
/// Posts level i once `targets[i]` points are left, or when no point is within the tolerance; the
/// targets rise. Adds the final test sets to `removed`, if it is not null, with owners that are
/// locations in the scene's cloud. The subset must be free of duplicates, and is used up.
void thin_greedily(Subset& subset, const Parameters& parameters, std::span<const std::uint64_t> targets,
                   Levels& levels, TestSorter* removed);

}  // namespace pointsweep::thinning
