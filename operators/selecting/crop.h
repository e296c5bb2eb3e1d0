#pragma once

#include "pointsweep/steps.h"

namespace pointsweep {

StepInfo crop_step();

}  // namespace pointsweep
