#pragma once

#include <string>
#include <string_view>

#include "pointsweep/job.h"
#include "stream/job/slurm_client.h"

// The executor that hands a job's tasks to Slurm; docs/slurm.md describes it. Each round submits the tasks
// that are not done as arrays, phase after phase, and behind them one small job that starts the next round.

namespace pointsweep::job::slurm {

/// What is known before there is a plan.
struct Cluster {
  /// Checks the options of `--sbatch`, and asks Slurm for its limits.
  Cluster(std::string_view sbatch, std::string program);

  std::string program;  ///< The path of pointsweep on the nodes.
  Words options;
  std::string throttle;  ///< Such as "%50", or empty.
  Limits limits;
};

/// Gives the tasks a budget and a thread count if they have none, since those of this machine mean nothing.
void settle_resources(Settings& settings);

/// Before a new plan. A ResourceError if Slurm is still at work on the folder's present one.
void release_folder(const std::string& folder);

/// Submits the first round, and returns the name that all its Slurm jobs bear.
std::string start(const Job& job, const Cluster& cluster, Observer& observer);

/// Submits the next round, or records why there is none. It does nothing if `name` is of an earlier plan.
void resubmit(const Job& job, const std::string& name, Observer& observer);

/// Until all tasks are done, or no more will be. Throws `Cancelled` if the observer asks, and cancels
/// nothing.
void wait(const Job& job, const std::string& name, Observer& observer);

/// Cancels the job, and its Slurm jobs if it has any.
void cancel(const Job& job);

/// Lines for `job status`: what is in the queue, and which attempts have failed. Empty without Slurm.
std::string describe(const Job& job);

}  // namespace pointsweep::job::slurm
