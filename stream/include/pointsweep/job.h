#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "pointsweep/run.h"

namespace pointsweep {

/// Turns steps as `-s` spells them into a chain, as `StepRegistry::parse` does.
using ParseSteps = std::function<Chain(const std::vector<std::string>& steps, std::string_view where)>;

/// A run, in a form that a folder can hold.
struct JobRequest {
  Files files;
  std::vector<std::string> steps;
  std::string where;
  Settings settings;       ///< For each task. The observer hears of the planning only.
  std::size_t shards = 0;  ///< 0: as many as last time, or as suit the size.
};

/// Tasks that may run in any order, or at once, when those of the phases before are done.
struct JobPhase {
  std::string name;   ///< Letters and digits.
  std::size_t tasks;  ///< One or more.
  std::string what;   ///< In words.

  /// "compute1-17", for a number from 0 to `tasks - 1`.
  std::string task(std::size_t number) const { return name + "-" + std::to_string(number); }
};

struct TaskStatus {
  /// A task that was killed stays `started`; only its scheduler can tell.
  enum class State : std::uint8_t { waiting, started, done, failed };
  enum class Cause : std::uint8_t { bug, usage, input, resources };

  State state = State::waiting;
  bool was_reused = false;
  double processor_seconds = 0;
  std::string error;
  Cause cause = Cause::resources;   ///< Another attempt can only help if it is `resources`.
  std::uint64_t points_loaded = 0;  ///< By a shard, with its margins.
};

struct JobCounts {
  std::uint64_t tasks_run = 0;
  std::uint64_t tasks_reused = 0;
  std::uint64_t outputs_written = 0;
  std::uint64_t outputs_reused = 0;
};

/// A run cut into tasks, in a folder that all workers see; docs/jobs.md describes it. An executor calls
/// `plan`, has every task of each phase run by `run_task` or by `pointsweep job task FOLDER NAME`, and calls
/// `finish`. A task may be run again, or twice at once, without harm.
class Job {
 public:
  /// Checks the request, and makes it the folder's plan, in which all tasks are waiting. Results of earlier
  /// plans stay as far as they may be of use. While the job or a copy lives, the folder takes no other plan:
  /// that is a ResourceError.
  static Job plan(const std::string& folder, const JobRequest& request, const ParseSteps& parse);
  /// The folder's present plan; a UsageError if it has none.
  static Job open(const std::string& folder);
  /// Removes all that jobs have put in the folder, and then the folder if it is empty. Outputs stay.
  static void clean(const std::string& folder);

  /// An absolute path. Executors keep their own files in its subfolder `executor`, which exists.
  const std::string& folder() const;
  /// Where the plan was made, and its relative paths start. `run_task` moves the process there.
  const std::string& working_folder() const;
  const JobRequest& request() const;
  const std::vector<JobPhase>& phases() const;
  /// `FOLDER/logs/TASK.log`, where an executor should put what the task prints. That subfolder exists.
  std::string log_path(std::string_view task) const;

  /// Reads one small file.
  TaskStatus status(std::string_view task) const;
  /// Returns at once if the task's result is still valid. What it throws is in the status too.
  void run_task(std::string_view task, const ParseSteps& parse, Observer* observer = nullptr) const;
  /// For a task that could not say so itself, as when it was killed. One that is done stays so.
  void record_failure(std::string_view task, std::string_view error) const;
  /// The local executor: all tasks in this process, one after another.
  void run_here(const ParseSteps& parse, Observer* observer = nullptr) const;

  /// Makes this plan's tasks throw `Cancelled`, within a second or so if they are running.
  void cancel() const;
  bool is_cancelled() const;

  /// Of the tasks that are done. The report's phases have their processor time.
  void sum_up(Report& report, JobCounts& counts) const;
  /// Sums up. Then throws the error of the first that failed, `Cancelled`, or a ResourceError if
  /// any is not done.
  void finish(Report& report, JobCounts& counts) const;

 private:
  struct State;
  explicit Job(std::shared_ptr<const State> state);

  std::shared_ptr<const State> state_;
};

}  // namespace pointsweep
