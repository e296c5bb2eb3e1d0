#pragma once

#include <string_view>

#include "stream/formats/common/format.h"

namespace pointsweep {

/// Warns if the expression reads a column of names or codes, most of which are NaN to it. It may be empty.
void warn_of_text_in(std::string_view expression, const Metadata& metadata, Monitor& monitor);

}  // namespace pointsweep
