#pragma once

#include "stream/formats/common/format.h"

namespace pointsweep {

/// LAS 1.0 to 1.4, and LAZ, which is LAS with compressed points. Either reads both.
extern const Format las_format;
extern const Format laz_format;

}  // namespace pointsweep
