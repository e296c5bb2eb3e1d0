#pragma once

#include "pointsweep/steps.h"

namespace pointsweep {

StepInfo splats_step();

}  // namespace pointsweep
