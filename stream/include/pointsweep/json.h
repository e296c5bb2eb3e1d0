#pragma once

#include <optional>
#include <string>

#include "pointsweep/job.h"
#include "pointsweep/run.h"

// The documents that the command line writes; docs/command-line.md lists their keys.

namespace pointsweep {

/// As `--report FILE.json`, but for `version`, `command`, `exit_code` and `error`, which are blank.
std::string report_as_json(const Report& report, const std::optional<JobCounts>& counts = {});

/// As `info --json`: reads every input once, and describes the points for which `where` holds.
std::string info_as_json(const Files& files, const std::string& where, const Settings& settings,
                         Report& report);

}  // namespace pointsweep
