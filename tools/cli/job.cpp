// run --job, and the command job.
#include "tools/cli/job.h"

#include <fmt/core.h>

#include "pointsweep/steps.h"
#include "stream/job/status.h"
#include "tools/cli/console.h"
#include "tools/cli/settings.h"

namespace pointsweep::cli {
namespace {

constexpr std::uint64_t most_shards = 1'000'000;

Chain parse_steps(const std::vector<std::string>& steps, std::string_view where) {
  return StepRegistry().parse(steps, where);
}

/// Calls `work`. A signal ends the process in its own way, and `job cancel` as an error.
void explaining_cancel(const Job& job, const std::function<void()>& work) {
  try {
    work();
  } catch (const Cancelled&) {
    if (!job.is_cancelled()) throw;
    throw ResourceError(
        fmt::format("the job in {} was cancelled; run the same command to go on", job.folder()));
  }
}

}  // namespace

void run_as_job(const Arguments& arguments, const Files& files, const Settings& settings, RunRecord& record) {
  const JobRequest request{files, arguments.all("step"), where_of(arguments), settings,
                           arguments.integer("shards", 1, most_shards).value_or(0)};
  const Job job = Job::plan(arguments.text("job"), request, parse_steps);
  try {
    explaining_cancel(job, [&] { job.run_here(parse_steps, settings.observer); });
  } catch (const Error&) {
    job.sum_up(record.report, record.job.emplace());
    throw;
  }
  job.finish(record.report, record.job.emplace());
}

void job_command(const Arguments& arguments) {
  const std::vector<std::string>& words = arguments.operands();
  const std::string& action = words[0];
  find_spelling("action", action, arguments.command().operands.choices);
  if (words.size() != (action == "task" ? 3 : 2))
    throw UsageError(fmt::format("use: pointsweep job {} DIR{}", action, action == "task" ? " NAME" : ""));
  if (arguments.has("json") && action != "status") throw UsageError("--json only applies to job status");
  if (action == "clean") return Job::clean(words[1]);
  const Job job = Job::open(words[1]);
  if (action == "status") print(arguments.has("json") ? job::status_as_json(job) : job::status_as_text(job));
  if (action == "cancel") job.cancel();
  if (action == "task") {
    Console console(arguments.has("quiet"));
    explaining_cancel(job, [&] { job.run_task(words[2], parse_steps, &console); });
  }
}

}  // namespace pointsweep::cli
