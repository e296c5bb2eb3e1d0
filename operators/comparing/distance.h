#pragma once

#include "pointsweep/steps.h"

namespace pointsweep {

StepInfo distance_step();

}  // namespace pointsweep
