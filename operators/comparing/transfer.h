#pragma once

#include "pointsweep/steps.h"

namespace pointsweep {

StepInfo transfer_step();

}  // namespace pointsweep
