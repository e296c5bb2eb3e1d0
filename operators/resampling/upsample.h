#pragma once

#include "pointsweep/steps.h"

namespace pointsweep {

StepInfo upsample_step();

}  // namespace pointsweep
