#pragma once

#include <string>

#include "stream/input/info.h"
#include "stream/report/record.h"

namespace pointsweep {

/// Bytes that are not UTF-8 become U+FFFD.
std::string to_json(const RunRecord& record);
std::string to_json(const CloudInfo& info);

}  // namespace pointsweep
