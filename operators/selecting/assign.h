#pragma once

#include "pointsweep/steps.h"

namespace pointsweep {

StepInfo assign_step();

}  // namespace pointsweep
