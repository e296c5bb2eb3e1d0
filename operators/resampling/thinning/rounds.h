#pragma once

#include <cstdint>

#include "operators/resampling/thinning/criterion.h"

namespace pointsweep::thinning {

/// Removes points in rounds, in bounded memory, until exactly `target` (1 or more) are left or next to
/// none can go within the tolerance, or only key points are left. The subset must be free of duplicates.
void thin_in_rounds(Subset& subset, Criterion& criterion, const Parameters& parameters, std::uint64_t target);

}  // namespace pointsweep::thinning
