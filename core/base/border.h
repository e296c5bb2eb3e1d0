#pragma once

#include "pointsweep/schema.h"

namespace pointsweep {

/// What to compare a field's values with, so that they are at least this exactly when their decimal spellings
/// are at least that of `border`. A scaled integer or a float that says 0.3 may be a little below that
/// double.
double border_in(const Field& field, double border);

}  // namespace pointsweep
