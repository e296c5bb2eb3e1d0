#pragma once

#include <memory>

#include "operators/comparing/matrix.h"
#include "pointsweep/steps.h"

namespace pointsweep {

StepInfo transform_step();

/// The step for a matrix, which acts on the stored coordinates.
std::unique_ptr<Step> make_transform(const Matrix& matrix);

}  // namespace pointsweep
