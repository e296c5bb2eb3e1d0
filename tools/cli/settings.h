#pragma once

#include <functional>

#include "core/storage/runtime.h"
#include "pointsweep/run.h"
#include "tools/cli/arguments.h"

namespace pointsweep::cli {

/// What the flags that several commands share say.
Files files_of(const Arguments& arguments);
/// The expression of --where, once it is known to be well-formed; empty if there is none.
std::string where_of(const Arguments& arguments);
Settings settings_of(const Arguments& arguments, Observer& observer);

/// Calls `work` within the command's budget and threads, showing its progress.
void with_resources(const Arguments& arguments, const std::function<void(Runtime&)>& work);

}  // namespace pointsweep::cli
