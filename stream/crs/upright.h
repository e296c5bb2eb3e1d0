#pragma once

#include <string_view>

#include "core/system/memory.h"
#include "stream/crs/crs.h"

namespace pointsweep {

/// An InputError if the system is geocentric, so that z does not point up. `who` needs that it does.
void require_upright(const Crs& crs, std::string_view who, MemoryBudget& memory);

}  // namespace pointsweep
