#pragma once

#include "pointsweep/steps.h"

namespace pointsweep {

StepInfo thin_step();

}  // namespace pointsweep
