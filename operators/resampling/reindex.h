#pragma once

#include "pointsweep/steps.h"

namespace pointsweep {

StepInfo reindex_step();

}  // namespace pointsweep
