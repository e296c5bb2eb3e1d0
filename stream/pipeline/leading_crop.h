#pragma once

#include <cstdint>

#include "core/engine/cropping.h"
#include "pointsweep/step.h"

namespace pointsweep {

/// Where the chain's first step may keep points, if leaving the others unread changes no result; or else
/// null. The chain and the runtime outlive it.
Region region_to_read(const Chain& chain, Runtime& runtime);

/// Completes the report of a run that left points unread, as if its first step had removed them.
void count_as_cropped(std::uint64_t points, const Chain& chain, Report& report);

}  // namespace pointsweep
