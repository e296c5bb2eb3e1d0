#pragma once

#include <string>

#include "stream/report/record.h"

namespace pointsweep {

/// One page that needs no other file and runs no script.
std::string to_html(const RunRecord& record);

}  // namespace pointsweep
