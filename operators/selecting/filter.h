#pragma once

#include "pointsweep/steps.h"

namespace pointsweep {

StepInfo filter_step();

}  // namespace pointsweep
