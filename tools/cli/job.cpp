// run --job, and the command job.
#include "tools/cli/job.h"

#include <fmt/core.h>

#include <csignal>
#include <cstdlib>
#include <optional>

#include "core/system/process.h"
#include "pointsweep/steps.h"
#include "stream/job/slurm.h"
#include "stream/job/status.h"
#include "tools/cli/console.h"
#include "tools/cli/settings.h"
#include "tools/cli/signals.h"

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

std::string program_on_nodes() {
  const char* const named = std::getenv("POINTSWEEP_ON_NODES");
  return named != nullptr && *named != '\0' ? named : own_program();
}

void run_on_slurm(const Job& job, const job::slurm::Cluster& cluster, bool waits, Observer& observer) {
  allow_slow_stop();
  const std::string name = job::slurm::start(job, cluster, observer);
  observer.notice(fmt::format("submitted to Slurm as {}; 'pointsweep job status' follows it", name));
  if (!waits) return;
  try {
    job::slurm::wait(job, name, observer);
  } catch (const Cancelled&) {
    // A lost terminal is no reason to stop a cluster.
    if (stop_signal() != SIGHUP) job::slurm::cancel(job);
    throw;
  }
}

}  // namespace

bool run_as_job(const Arguments& arguments, const Files& files, const Settings& settings, RunRecord& record) {
  JobRequest request{files, arguments.all("step"), where_of(arguments), settings,
                     arguments.integer("shards", 1, most_shards).value_or(0)};
  const bool waits = !arguments.has("no-wait");
  std::optional<job::slurm::Cluster> cluster;
  if (arguments.text("executor") == "slurm") {
    cluster.emplace(arguments.text("sbatch"), program_on_nodes());
    job::slurm::settle_resources(request.settings);
  } else if (arguments.has("sbatch") || !waits) {
    throw UsageError("--sbatch and --no-wait only apply to a cluster; add --executor slurm");
  }
  job::slurm::release_folder(arguments.text("job"));
  const Job job = Job::plan(arguments.text("job"), request, parse_steps);
  try {
    explaining_cancel(job, [&] {
      if (!cluster) return job.run_here(parse_steps, settings.observer);
      run_on_slurm(job, *cluster, waits, *settings.observer);
    });
  } catch (const Error&) {
    job.sum_up(record.report, record.job.emplace());
    throw;
  }
  if (!waits) return false;
  explaining_cancel(job, [&] { job.finish(record.report, record.job.emplace()); });
  if (cluster) {
    for (const std::string& warning : record.report.warnings) settings.observer->warning(warning);
  }
  return true;
}

void job_command(const Arguments& arguments) {
  const std::vector<std::string>& words = arguments.operands();
  const std::string& action = words[0];
  find_spelling("action", action, arguments.command().operands.choices);
  const bool takes_name = action == "task" || action == "resubmit";
  if (words.size() != (takes_name ? 3 : 2))
    throw UsageError(fmt::format("use: pointsweep job {} DIR{}", action, takes_name ? " NAME" : ""));
  if (arguments.has("json") && action != "status") throw UsageError("--json only applies to job status");
  if (action == "clean") {
    job::slurm::release_folder(words[1]);
    return Job::clean(words[1]);
  }
  const Job job = Job::open(words[1]);
  if (action == "status")
    print(arguments.has("json") ? job::status_as_json(job)
                                : job::status_as_text(job) + job::slurm::describe(job));
  if (action == "cancel") job::slurm::cancel(job);
  Console console(arguments.has("quiet"));
  explaining_cancel(job, [&] {
    if (action == "task") job.run_task(words[2], parse_steps, &console);
    if (action == "resubmit") job::slurm::resubmit(job, words[2], console);
  });
}

}  // namespace pointsweep::cli
