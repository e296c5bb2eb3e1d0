#pragma once

#include <memory>

#include "core/engine/georeference.h"
#include "core/storage/runtime.h"
#include "stream/crs/routes.h"

namespace pointsweep {

/// Takes each point by the most accurate route that covers it, so that its image does not depend on the other
/// points. The runtime outlives the mapping.
std::shared_ptr<const Mapping> make_reprojector(Routes routes, const Reprojection& request, Runtime& runtime);

}  // namespace pointsweep
