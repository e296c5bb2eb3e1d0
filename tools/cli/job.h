#pragma once

#include "pointsweep/job.h"
#include "stream/report/record.h"
#include "tools/cli/arguments.h"

namespace pointsweep::cli {

/// `run --job`. The record is filled after a failure too. False if the job goes on without this process.
bool run_as_job(const Arguments& arguments, const Files& files, const Settings& settings, RunRecord& record);

}  // namespace pointsweep::cli
