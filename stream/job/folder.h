#pragma once

#include <string>

#include "stream/job/plan.h"

namespace pointsweep::job {

/// A UsageError unless this is a job folder of a format that we read.
void check_format(const std::string& folder);

/// Makes a job folder, unless it is one. A folder that holds other things is a UsageError.
void prepare_folder(const std::string& folder);

/// Keeps other planners out until the file is closed, or is a ResourceError if one is in.
File lock_folder(const std::string& folder);

/// Before a plan is saved: marks the folder as of the present format.
void renew_format(const std::string& folder);

/// Removes the results that the plan has no use for, and the statuses and logs of earlier ones.
void clear_folder(const std::string& folder, const Plan& plan);

/// Removes all that is ours, and the folder if that leaves it empty.
void remove_folder(const std::string& folder);

}  // namespace pointsweep::job
