#include "stream/job/slurm.h"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <filesystem>
#include <fstream>
#include <map>
#include <optional>
#include <span>
#include <system_error>
#include <thread>
#include <tuple>
#include <utility>

#include "core/system/memory.h"
#include "core/system/paths.h"
#include "stream/job/archive.h"
#include "stream/report/text.h"

namespace pointsweep::job::slurm {
namespace {

using namespace std::chrono_literals;

constexpr std::size_t most_attempts = 3;
/// For the shell around a task, and the pages of its files.
constexpr std::uint64_t spare_mebibytes = 64;
constexpr std::string_view name_prefix = "pointsweep-";

// Paths reach the scripts as arguments only. What they print goes to the file that Slurm's own messages go
// to.
constexpr std::string_view task_script = R"script(#!/bin/sh
# Arguments: the program, the job folder, and a file that lists this array's tasks.
task=$(sed -n "$((SLURM_ARRAY_TASK_ID + 1))p" "$3")
log=$2/logs/$task.log
echo "== Slurm job ${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID on $SLURMD_NODENAME, $(date)" >>"$log"
("$1" job task "$2" "$task" >>"$log" 2>&1; exit $?) 2>/dev/null
code=$?
if [ $code -gt 128 ]; then
  echo "killed by SIG$(kill -l $code) on $SLURMD_NODENAME"
elif [ $code -ne 0 ]; then
  echo "exit code $code on $SLURMD_NODENAME: $(tail -n 1 "$log")"
fi
exit $code
)script";

constexpr std::string_view resubmit_script = R"script(#!/bin/sh
# Arguments: the program, the job folder, and the name of the Slurm jobs.
"$1" job resubmit "$2" "$3" || "$1" job resubmit "$2" "$3"
)script";

struct Attempt {
  std::string task;
  std::string text;  ///< While it is queued, the file of Slurm's messages. Once it has failed, why.

  auto members() { return std::tie(task, text); }
};

/// What one round leaves for the next.
struct Ledger {
  std::string program;
  Words options;
  std::string throttle;
  std::uint64_t array_tasks = 0;
  std::uint64_t round_tasks = 0;
  std::uint64_t round = 0;
  std::vector<Attempt> queued;
  std::vector<Attempt> failed;
  bool is_over = false;

  auto members() {
    return std::tie(program, options, throttle, array_tasks, round_tasks, round, queued, failed, is_over);
  }
};

std::string room_of(const std::string& folder, const std::string& name) {
  return join_path(join_path(folder, "executor"), name);
}

std::optional<Ledger> ledger_of(const Job& job, const std::string& name) {
  return restore<Ledger>(join_path(room_of(job.folder(), name), "ledger"));
}

/// One at the most, unless a run was killed while it started.
Words submissions_in(const std::string& folder) {
  Words names;
  if (folder.empty() || examine(join_path(folder, "executor")).kind != PathKind::folder) return names;
  list_folder(join_path(folder, "executor"), [&](std::string_view name) {
    if (name.starts_with(name_prefix)) names.emplace_back(name);
  });
  return names;
}

bool is_done(const Job& job, const std::string& task) {
  return job.status(task).state == TaskStatus::State::done;
}

/// The last phase is enough, since it needs all the others.
bool is_all_done(const Job& job) {
  const JobPhase& last = job.phases().back();
  for (std::size_t number = 0; number < last.tasks; ++number) {
    if (!is_done(job, last.task(number))) return false;
  }
  return true;
}

/// By phase, and `most` at the most.
std::vector<Words> undone_tasks(const Job& job, std::size_t most) {
  std::vector<Words> phases;
  for (const JobPhase& phase : job.phases()) {
    Words tasks;
    for (std::size_t number = 0; number < phase.tasks && tasks.size() < most; ++number) {
      if (!is_done(job, phase.task(number))) tasks.push_back(phase.task(number));
    }
    most -= tasks.size();
    if (!tasks.empty()) phases.push_back(std::move(tasks));
  }
  return phases;
}

void write_text(const std::string& path, std::string_view text) {
  OutputFile file(path, nullptr, OutputFile::Leftovers::ignore);
  file.write(text);
  file.commit();
}

/// In Slurm's file names `%` starts a pattern, and a backslash turns all patterns off.
std::string output_option(std::string_view path, std::string_view pattern) {
  if (path.find('\\') != std::string_view::npos) return "--output=/dev/null";
  std::string option = "--output=";
  for (const char letter : path) option.append(letter == '%' ? 2 : 1, letter);
  return option.append(pattern);
}

class Rounds {
 public:
  Rounds(const Job& job, std::string name, Ledger ledger, Observer& observer)
      : job_(job),
        name_(std::move(name)),
        room_(room_of(job.folder(), name_)),
        ledger_(std::move(ledger)),
        observer_(observer) {}

  /// Counts the failures of the round that has ended. False if a task is beyond another attempt.
  bool review() {
    std::map<std::string, std::size_t> failures;
    for (const Attempt& attempt : ledger_.failed) ++failures[attempt.task];
    std::string failed_phase;
    bool may_go_on = true;
    for (const auto& [task, messages] : std::exchange(ledger_.queued, {})) {
      const TaskStatus status = job_.status(task);
      if (status.state == TaskStatus::State::done) continue;
      const std::string phase = task.substr(0, task.find('-'));
      if (!failed_phase.empty() && phase != failed_phase) break;  // It never had its turn.
      failed_phase = phase;
      const bool has_own_error = status.state == TaskStatus::State::failed;
      std::string why = has_own_error ? status.error : text_in(messages);
      if (why.empty()) why = "Slurm ended it, or could not start it";
      ledger_.failed.push_back({task, why});
      std::ofstream(job_.log_path(task), std::ios::app)
          << "== attempt " << ++failures[task] << " failed: " << why << '\n';
      if (status.cause == TaskStatus::Cause::resources && failures[task] < most_attempts) continue;
      may_go_on = false;
      if (!has_own_error)
        job_.record_failure(task, fmt::format("gave up after {} attempts: {}", most_attempts, why));
    }
    return may_go_on;
  }

  /// Submits what is not done, as much of it as this user may have in the queue.
  void submit_next() {
    for (;;) {
      const std::vector<Words> phases = undone_tasks(job_, ledger_.round_tasks);
      if (phases.empty()) return end();
      try {
        return submit_round(phases);
      } catch (const OverLimit&) {
        cancel_pending(name_);
        std::size_t tasks = 0;
        for (const Words& phase : phases) tasks += phase.size();
        ledger_.round_tasks = tasks / 2;
        if (tasks == 1) throw;
      }
    }
  }

  void end() {
    ledger_.is_over = true;
    save(join_path(room_, "ledger"), ledger_);
  }

 private:
  void submit_round(const std::vector<Words>& phases) {
    ++ledger_.round;
    ledger_.queued.clear();
    std::string before;  // Job numbers, each after a colon.
    std::string all;
    for (const Words& tasks : phases) {
      std::string own;
      for (std::span<const std::string> rest = tasks; !rest.empty();) {
        const auto some = rest.first(std::min<std::size_t>(rest.size(), ledger_.array_tasks));
        own += ":" + submit_array(some, before);
        rest = rest.subspan(some.size());
      }
      all += own;
      before = own;
    }
    save(join_path(room_, "ledger"), ledger_);
    submit_script(1, {"--dependency=afterany" + all, output_option(join_path(room_, "resubmit.log"), "")},
                  "resubmit.sh", name_);
  }

  std::string submit_array(std::span<const std::string> tasks, const std::string& before) {
    const std::string list = join_path(room_, fmt::format("{}-{}", ledger_.round, tasks[0]));
    std::string lines;
    for (std::size_t index = 0; index < tasks.size(); ++index) {
      lines += tasks[index] + "\n";
      ledger_.queued.push_back({tasks[index], fmt::format("{}.{}.out", list, index)});
    }
    write_text(list, lines);
    Words options{fmt::format("--array=0-{}{}", tasks.size() - 1, ledger_.throttle),
                  output_option(list, ".%a.out"), "--kill-on-invalid-dep=yes"};
    if (!before.empty()) options.push_back("--dependency=afterok" + before);
    return submit_script(job_.request().settings.threads, options, "task.sh", list);
  }

  std::string submit_script(unsigned cores, const Words& options, std::string_view script,
                            const std::string& last) {
    if (observer_.cancelled() || job_.is_cancelled()) throw Cancelled();
    Words words{"--nodes=1", "--ntasks=1", fmt::format("--cpus-per-task={}", cores), "--requeue"};
    const auto asks_for_memory = [](const std::string& word) {
      return word.starts_with("--mem") && !word.starts_with("--mem-bind");
    };
    if (std::ranges::none_of(ledger_.options, asks_for_memory)) {
      const std::uint64_t bytes = job_.request().settings.memory.value_or(0);
      words.push_back(fmt::format("--mem={}M", (bytes + mebibyte - 1) / mebibyte + spare_mebibytes));
    }
    words.insert(words.end(), ledger_.options.begin(), ledger_.options.end());
    words.insert(words.end(), options.begin(), options.end());
    words.insert(words.end(), {"--job-name=" + name_, "--open-mode=append", join_path(room_, script),
                               ledger_.program, job_.folder(), last});
    return submit(words);
  }

  const Job& job_;
  const std::string name_;
  const std::string room_;
  Ledger ledger_;
  Observer& observer_;
};

/// Follows the tasks, reading as few of their files as it can.
class Watch {
 public:
  Watch(const Job& job, Observer& observer) : job_(job), observer_(observer) {}

  /// True when all are done.
  bool look() {
    for (; phase_ < job_.phases().size(); ++phase_) {
      const JobPhase& phase = job_.phases()[phase_];
      if (left_.empty()) {
        for (std::size_t number = 0; number < phase.tasks; ++number) left_.push_back(phase.task(number));
      }
      const std::size_t before = (phase.tasks - left_.size()) * steps / phase.tasks;
      std::erase_if(left_, [&](const std::string& task) { return is_done(job_, task); });
      const std::size_t done = phase.tasks - left_.size();
      if (done * steps / phase.tasks > before)
        observer_.notice(fmt::format("{}: {} of {} done", phase.name, done, phase.tasks));
      if (!left_.empty()) return false;
    }
    return true;
  }

 private:
  static constexpr std::size_t steps = 10;  // Notices for a phase, at the most.

  const Job& job_;
  Observer& observer_;
  std::size_t phase_ = 0;
  Words left_;
};

}  // namespace

Cluster::Cluster(std::string_view sbatch, std::string its_program) : program(std::move(its_program)) {
  constexpr std::array ours{"--array",  "-a", "--dependency", "-d",         "--job-name", "-J",
                            "--output", "-o", "--error",      "-e",         "--clusters", "-M",
                            "--wait",   "-W", "--wrap",       "--test-only"};
  for (const std::string& word : split_words(sbatch)) {
    if (word.starts_with("--array=%")) {
      throttle = word.substr(word.find('%'));
      continue;
    }
    const std::string flag = word.substr(0, word.starts_with("--") ? word.find('=') : 2);
    if (std::ranges::count(ours, flag) > 0) {
      throw UsageError(fmt::format(
          "--sbatch cannot take {}, as pointsweep arranges its jobs itself; {}", flag,
          flag == "--array" || flag == "-a" ? "to run 50 at a time, use --array=%50" : "leave it out"));
    }
    options.push_back(word);
  }
  limits = ask_limits();
}

void settle_resources(Settings& settings) {
  settings.memory = settings.memory.value_or(1024 * mebibyte);
  settings.threads = std::max(settings.threads, 1U);
}

void release_folder(const std::string& folder) {
  for (const std::string& name : submissions_in(folder)) {
    const auto has_ended = [&] {
      try {
        const Job job = Job::open(folder);
        const std::optional<Ledger> ledger = ledger_of(job, name);
        return job.is_cancelled() || (ledger && ledger->is_over) || is_all_done(job);
      } catch (const UsageError&) {
        return true;  // Without a sound plan no task can run.
      }
    };
    if (has_ended()) {
      cancel_pending(name);
    } else if (!queued(name).value_or(Words{}).empty()) {
      throw ResourceError(fmt::format(
          "Slurm is at work in the job folder {}; wait for it, or stop it with 'pointsweep job cancel'",
          folder));
    }
    std::error_code left_for_next_time;
    std::filesystem::remove_all(room_of(folder, name), left_for_next_time);
  }
}

std::string start(const Job& job, const Cluster& cluster, Observer& observer) {
  const auto now = std::chrono::system_clock::now().time_since_epoch().count();
  std::string name = fmt::format("{}{:012x}", name_prefix, digest_of(job.folder(), now, getpid()) >> 16);
  const std::string room = room_of(job.folder(), name);
  NewFolders(room).keep();
  write_text(join_path(room, "task.sh"), task_script);
  write_text(join_path(room, "resubmit.sh"), resubmit_script);
  // Half of the queue is left to others.
  const Ledger ledger{cluster.program, cluster.options, cluster.throttle, cluster.limits.array_tasks,
                      std::max<std::size_t>(cluster.limits.queued_jobs / 2, 1)};
  try {
    Rounds(job, name, ledger, observer).submit_next();
  } catch (const Error&) {
    job.cancel();
    cancel_pending(name);
    throw;
  }
  return name;
}

void resubmit(const Job& job, const std::string& name, Observer& observer) {
  const std::optional<Ledger> ledger = ledger_of(job, name);
  if (!ledger || ledger->is_over || job.is_cancelled()) return;
  Rounds rounds(job, name, *ledger, observer);
  try {
    rounds.review() ? rounds.submit_next() : rounds.end();
  } catch (const Cancelled&) {
    cancel_pending(name);
    throw;
  } catch (const ResourceError& error) {
    cancel_pending(name);
    for (const Words& phase : undone_tasks(job, 1))
      job.record_failure(phase[0], fmt::format("it could not be submitted from a node: {}", error.what()));
    rounds.end();
  }
}

void wait(const Job& job, const std::string& name, Observer& observer) {
  using Clock = std::chrono::steady_clock;
  const Clock::time_point begun = Clock::now();
  Clock::time_point next_question = begun;
  Watch watch(job, observer);
  for (std::size_t told = 0;;) {
    const Ledger ledger = ledger_of(job, name).value_or(Ledger{});
    for (; told < ledger.failed.size() && !ledger.is_over; ++told) {
      observer.warning(fmt::format("{} is tried again; it failed: {}", ledger.failed[told].task,
                                   ledger.failed[told].text));
    }
    if (watch.look()) return cancel_pending(name);
    if (ledger.is_over || job.is_cancelled()) return;
    // The longer it has taken, the less often the file server and Slurm are troubled.
    const auto pause = std::clamp<Clock::duration>((Clock::now() - begun) / 50, 200ms, 10s);
    if (Clock::now() >= next_question) {
      if (queued(name) == Words{}) return;
      next_question = Clock::now() + 10 * pause;
    }
    for (const auto end = Clock::now() + pause; Clock::now() < end; std::this_thread::sleep_for(50ms)) {
      if (observer.cancelled()) throw Cancelled();
    }
  }
}

void cancel(const Job& job) {
  job.cancel();
  for (const std::string& name : submissions_in(job.folder())) cancel_all(name);
}

std::string describe(const Job& job) {
  std::string lines;
  for (const std::string& name : submissions_in(job.folder())) {
    const std::optional<Words> states = queued(name);
    if (!states) {
      lines += fmt::format("Slurm does not answer here; its jobs are named {}\n", name);
    } else if (states->empty()) {
      lines += "Slurm has no job of it left\n";
    } else {
      lines +=
          fmt::format("Slurm has {} running and {} pending, named {}\n",
                      std::ranges::count(*states, "RUNNING"), std::ranges::count(*states, "PENDING"), name);
    }
    const Ledger ledger = ledger_of(job, name).value_or(Ledger{});
    for (const Attempt& attempt : ledger.failed)
      lines += fmt::format("  an attempt at {} failed: {}\n", attempt.task, printable(attempt.text));
  }
  return lines;
}

}  // namespace pointsweep::job::slurm
