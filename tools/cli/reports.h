#pragma once

#include <functional>

#include "stream/report/record.h"
#include "tools/cli/arguments.h"

namespace pointsweep::cli {

bool wants_html_report(const Arguments& arguments);

/// Calls `work`, and then writes the files named by `--report`, whether it returned or threw.
/// A report that cannot be written is found out first.
void with_reports(const Arguments& arguments, const std::function<void(RunRecord&)>& work);

}  // namespace pointsweep::cli
