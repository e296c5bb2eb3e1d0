#pragma once

#include <string>

#include "pointsweep/job.h"

namespace pointsweep::job {

/// A line for each phase, and what failed and why.
std::string status_as_text(const Job& job);
/// The same, with every task.
std::string status_as_json(const Job& job);

}  // namespace pointsweep::job
