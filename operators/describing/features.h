#pragma once

#include "pointsweep/steps.h"

namespace pointsweep {

StepInfo features_step();

}  // namespace pointsweep
