#pragma once

#include <memory>
#include <vector>

#include "core/engine/cloud.h"
#include "stream/pipeline/input_points.h"

namespace pointsweep {

/// Whether most points lie near the one before them in plan, as in a scan and unlike in a shuffled cloud.
/// It is judged by a sample, and granted to a small cloud.
bool follow_closely(const InputPoints& points, Runtime& runtime);

/// A cloud that is not sorted: each sweep reads the rows again, and only what passes write is stored. It has
/// no neighbours and no locations; a cloud that is derived from it is `engine`'s. The sources share a layout,
/// and none has a point of another.
std::unique_ptr<Cloud> make_row_cloud(std::vector<InputPoints> sources, Engine& engine, Runtime& runtime);

}  // namespace pointsweep
