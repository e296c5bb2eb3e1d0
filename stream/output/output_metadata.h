#pragma once

#include <cstdint>

#include "stream/crs/cloud_crs.h"
#include "stream/formats/common/format.h"

namespace pointsweep {

/// The metadata of the inputs from the row `first` on, where the steps have left their points. `read_crs` is
/// that of all inputs together.
Metadata relocated(Metadata metadata, std::uint64_t first, const Crs& read_crs, const CloudCrs& place);

/// What is still true of the rows that come out.
Metadata surviving(Metadata metadata, bool keeps_rows, Monitor& monitor);

}  // namespace pointsweep
