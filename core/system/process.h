#pragma once

#include <string>

#include "core/system/file.h"

// What a process needs to start others.
namespace pointsweep {

/// The path of the running program.
std::string own_program();

/// An empty file in memory, such as for a child's output. `name` is how messages call it.
File memory_file(const std::string& name);

}  // namespace pointsweep
