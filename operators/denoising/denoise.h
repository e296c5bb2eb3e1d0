#pragma once

#include "pointsweep/steps.h"

namespace pointsweep {

StepInfo denoise_step();

}  // namespace pointsweep
