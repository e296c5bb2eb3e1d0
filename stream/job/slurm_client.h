#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "pointsweep/error.h"

// Slurm's own commands, as found on the PATH. No shell sees their arguments.

namespace pointsweep::job::slurm {

using Words = std::vector<std::string>;

/// Slurm has refused a job because of one of its limits.
class OverLimit : public ResourceError {
 public:
  using ResourceError::ResourceError;
};

struct Limits {
  std::size_t array_tasks = 1001;
  std::size_t queued_jobs = 10'000;  ///< Of all users.
};

/// A ResourceError if no cluster answers.
Limits ask_limits();

/// Splits at blanks, with quotes and backslashes as a shell takes them. Nothing is expanded.
Words split_words(std::string_view text);

/// Calls sbatch, and returns the job's number.
std::string submit(const Words& arguments);

/// The state of each job of this name that has not ended, such as "PENDING". Empty if Slurm does not answer.
std::optional<Words> queued(const std::string& name);

/// Cancels the jobs of this name. A ResourceError if Slurm does not answer.
void cancel_all(const std::string& name);
/// Cancels those that have not started, as far as it can.
void cancel_pending(const std::string& name);

/// All of a small file, as one line. Empty if it is missing.
std::string text_in(const std::string& path);

}  // namespace pointsweep::job::slurm
