#pragma once

#include "pointsweep/steps.h"

namespace pointsweep {

StepInfo voxel_step();

}  // namespace pointsweep
