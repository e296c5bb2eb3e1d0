#pragma once

#include <string>

#include "core/system/monitor.h"

namespace pointsweep {

/// A ResourceError if `path` is a file that a finished output could not take the place of.
void require_replaceable(const std::string& path);

/// Warns if the files of this scratch folder are held in memory.
void warn_of_ram_disk(const std::string& folder, Monitor& monitor);

}  // namespace pointsweep
