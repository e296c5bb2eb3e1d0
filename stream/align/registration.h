#pragma once

#include "pointsweep/align.h"
#include "stream/input/rows.h"

namespace pointsweep {

/// `align` on rows, which are read up to three times and not consumed. The samples have a fixed size that
/// fits the smallest budget, so the result is the same at any setting.
Alignment register_rows(const RowSource& moving, const RowSource& fixed, const AlignOptions& options,
                        Runtime& runtime);

}  // namespace pointsweep
