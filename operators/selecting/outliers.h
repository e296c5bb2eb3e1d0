#pragma once

#include "pointsweep/steps.h"

namespace pointsweep {

StepInfo outliers_step();

}  // namespace pointsweep
