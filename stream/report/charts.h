#pragma once

#include <string>

#include "pointsweep/report.h"
#include "stream/report/histogram.h"

namespace pointsweep {

/// The sizes of the kD-heap, the sorting buffer and the FIFOs along the sweeps, as inline SVG.
/// Both charts need at least one sample.
std::string queue_chart(const Report& report);
/// Resident memory along the sweeps, against the budget.
std::string memory_chart(const Report& report);
/// Bars, blue below zero and red above. There must be some.
std::string histogram_chart(const Histogram& histogram);

}  // namespace pointsweep
