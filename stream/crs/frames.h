#pragma once

#include <memory>

#include "core/engine/georeference.h"
#include "core/storage/runtime.h"
#include "stream/crs/units.h"

namespace pointsweep {

/// Null if the units are uniform. Heights in another unit than x and y are scaled to that of x and y.
/// Longitude and latitude are projected to metres. The runtime outlives the frame.
std::shared_ptr<WorkingFrame> frame_for(const Units& units, Runtime& runtime);

}  // namespace pointsweep
