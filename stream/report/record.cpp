#include "stream/report/record.h"

#include <fmt/core.h>

#include "core/system/memory.h"
#include "stream/report/text.h"

namespace pointsweep {

std::string summary(const RunRecord& record) {
  const Report& report = record.report;
  std::string text;
  for (const Tally& tally : report.tallies) {
    if (tally.points > 0)
      text += fmt::format("{}: {} {}\n", tally.step, with_commas(tally.points), tally.what);
  }
  for (const Figure& figure : report.figures)
    text += fmt::format("{}: {} {:.3g}\n", figure.step, figure.what, figure.value);
  if (report.non_finite_points > 0) {
    text += fmt::format("{} points have non-finite coordinates\n", with_commas(report.non_finite_points));
  }
  if (const std::optional<JobCounts>& job = record.job) {
    text += fmt::format("tasks: {} run, {} reused; outputs: {} written, {} reused\n",
                        with_commas(job->tasks_run), with_commas(job->tasks_reused),
                        with_commas(job->outputs_written), with_commas(job->outputs_reused));
  }
  text += fmt::format("{} points in, {} out, in {}; peak memory {}", with_commas(report.points_in),
                      with_commas(report.points_out), describe_seconds(report.seconds),
                      describe_bytes(report.peak_memory_bytes));
  if (report.memory_budget_bytes > 0) text += " of " + describe_bytes(report.memory_budget_bytes);
  if (report.scratch_bytes > 0) text += ", scratch " + describe_bytes(report.scratch_bytes);
  return text + "\n";
}

}  // namespace pointsweep
