#pragma once

#include "stream/formats/common/format.h"

namespace pointsweep {

/// ASTM E2807, for reading.
extern const Format e57_format;

}  // namespace pointsweep
