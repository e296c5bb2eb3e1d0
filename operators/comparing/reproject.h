#pragma once

#include "pointsweep/steps.h"

namespace pointsweep {

StepInfo reproject_step();

}  // namespace pointsweep
