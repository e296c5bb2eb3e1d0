#pragma once

#include "pointsweep/steps.h"

namespace pointsweep {

StepInfo curvatures_step();

}  // namespace pointsweep
