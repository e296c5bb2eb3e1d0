#pragma once

#include <string>
#include <vector>

#include "core/system/monitor.h"
#include "pointsweep/run.h"

namespace pointsweep {

/// The inputs in order, each folder replaced by its point files in the byte order of their names.
/// What a folder holds besides is named in a notice, if there is a monitor.
std::vector<std::string> list_inputs(const Files& files, Monitor* monitor);

}  // namespace pointsweep
