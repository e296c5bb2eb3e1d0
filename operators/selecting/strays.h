#pragma once

#include "pointsweep/steps.h"

namespace pointsweep {

StepInfo strays_step();

}  // namespace pointsweep
