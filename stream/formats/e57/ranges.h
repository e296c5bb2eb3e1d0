#pragma once

#include <string>

#include "stream/formats/e57/document.h"

namespace pointsweep::e57 {

/// Where the scans give intensity or colour different limits, sets each channel's `white` so that all have
/// one range, and says so.
void unify_ranges(Document& document, const std::string& file, Monitor& monitor);

}  // namespace pointsweep::e57
