#pragma once

#include <span>
#include <vector>

#include "core/engine/point_records.h"

namespace pointsweep {

/// Makes each pass skip the points that are not chosen, unless its results are needed there: because they
/// are read at neighbours or are among `kept`, or because it is a pass without neighbours that reads the
/// candidates. Returns, for each pass, whether it needs the neighbours of such points.
std::vector<bool> confine_to_chosen(std::span<Pass> passes, Columns kept, const Roles& roles);

}  // namespace pointsweep
