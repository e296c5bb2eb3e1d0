#pragma once

#include "pointsweep/steps.h"

namespace pointsweep {

StepInfo ground_step();

}  // namespace pointsweep
