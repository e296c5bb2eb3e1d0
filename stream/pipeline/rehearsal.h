#pragma once

#include "pointsweep/step.h"
#include "stream/pipeline/final_rows.h"

namespace pointsweep {

/// Throws the ColumnError that a run on rows of this schema would meet, perhaps hours later. Only the steps
/// know which columns they add, so if a name is not the input's the chain is run on no points.
void check_columns(const Schema& schema, const Chain& chain, const ColumnChoice& columns);

}  // namespace pointsweep
