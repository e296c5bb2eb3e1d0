#pragma once

#include "pointsweep/steps.h"

namespace pointsweep {

StepInfo height_step();

}  // namespace pointsweep
