#pragma once

#include <span>
#include <string>

#include "core/base/common_names.h"
#include "stream/formats/common/format.h"

namespace pointsweep {

/// Makes names all different and fit for a header of blank-separated words, and warns of each change.
void make_words(std::span<std::string> names, const ByteSink& sink, Monitor& monitor);

}  // namespace pointsweep
