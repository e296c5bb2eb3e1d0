#pragma once

#include <optional>
#include <string>
#include <vector>

#include "pointsweep/job.h"
#include "pointsweep/report.h"
#include "stream/report/histogram.h"

namespace pointsweep {

/// All that a report file says of one command.
struct RunRecord {
  std::string version;
  std::vector<std::string> command;
  std::string output;
  int exit_code = 0;
  std::string error;  ///< Empty after a success.
  Report report;
  std::string before_png;  ///< Empty if there is no picture.
  std::string after_png;
  std::optional<Histogram> distances;  ///< Of the output's `distance` column.
  std::optional<JobCounts> job;
};

/// The last lines of a run on the console.
std::string summary(const RunRecord& record);

}  // namespace pointsweep
