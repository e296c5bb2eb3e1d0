#pragma once

#include "pointsweep/steps.h"

namespace pointsweep {

StepInfo sample_step();

}  // namespace pointsweep
