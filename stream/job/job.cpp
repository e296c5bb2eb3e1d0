#include "pointsweep/job.h"

#include <fmt/core.h>

#include <algorithm>
#include <chrono>
#include <ctime>
#include <filesystem>
#include <map>
#include <set>
#include <system_error>

#include "core/system/paths.h"
#include "stream/api/tuned_run.h"
#include "stream/job/folder.h"
#include "stream/job/task.h"
#include "stream/output/output_set.h"

namespace pointsweep {
namespace job {
namespace {

using Clock = std::chrono::steady_clock;

/// A task's file in `status`.
struct Mark {
  Digest plan = 0;
  TaskStatus status;
  Account account;
  std::uint64_t peak_memory_bytes = 0;
  std::uint64_t memory_budget_bytes = 0;
  std::uint64_t scratch_bytes = 0;
  unsigned threads = 0;

  auto members() {
    return std::tie(plan, status, account, peak_memory_bytes, memory_budget_bytes, scratch_bytes, threads);
  }
};

/// Passes on what the user should hear of tasks, each message once.
class Relay final : public Observer {
 public:
  Relay(Observer* observer, std::function<bool()> is_cancelled)
      : observer_(observer), is_cancelled_(std::move(is_cancelled)) {}

  /// The notices of a shard would speak of that shard alone.
  void start(std::string task, bool has_notices) {
    task_ = std::move(task);
    has_notices_ = has_notices;
  }

  void progress(std::string_view phase, std::uint64_t done, std::uint64_t total) override {
    if (observer_ != nullptr) observer_->progress(fmt::format("{} {}", task_, phase), done, total);
  }
  void notice(std::string_view message) override {
    if (has_notices_ && is_news(message)) observer_->notice(message);
  }
  void warning(std::string_view message) override {
    if (is_news(message)) observer_->warning(message);
  }
  bool cancelled() override {
    if (Clock::now() >= next_look_) {
      was_cancelled_ = was_cancelled_ || is_cancelled_();
      next_look_ = Clock::now() + std::chrono::milliseconds(500);
    }
    return was_cancelled_ || (observer_ != nullptr && observer_->cancelled());
  }

 private:
  bool is_news(std::string_view message) { return observer_ != nullptr && said_.emplace(message).second; }

  Observer* observer_;
  std::function<bool()> is_cancelled_;
  std::string task_;
  bool has_notices_ = true;
  std::set<std::string> said_;
  Clock::time_point next_look_;
  bool was_cancelled_ = false;
};

double processor_seconds() {
  return static_cast<double>(std::clock()) / CLOCKS_PER_SEC;
}

TaskStatus::Cause cause_of(const std::exception& error) {
  if (dynamic_cast<const UsageError*>(&error) != nullptr) return TaskStatus::Cause::usage;
  if (dynamic_cast<const InputError*>(&error) != nullptr) return TaskStatus::Cause::input;
  return dynamic_cast<const std::logic_error*>(&error) != nullptr ? TaskStatus::Cause::bug
                                                                  : TaskStatus::Cause::resources;
}

[[noreturn]] void fail_as(TaskStatus::Cause cause, const std::string& message) {
  if (cause == TaskStatus::Cause::usage) throw UsageError(message);
  if (cause == TaskStatus::Cause::input) throw InputError(message);
  if (cause == TaskStatus::Cause::bug) throw std::logic_error(message);
  throw ResourceError(message);
}

void add_account(const Account& account, std::size_t first_tally, Report& report) {
  report.points_in += account.points_in;
  report.points_out += account.points_out;
  report.non_finite_points += account.non_finite_points;
  // The tasks of a phase have the same tallies, in the same order.
  for (std::size_t at = first_tally; const Tally& tally : account.tallies) {
    if (at == report.tallies.size()) report.tallies.push_back({tally.step, tally.what});
    report.tallies[at++].points += tally.points;
  }
  report.figures.insert(report.figures.end(), account.figures.begin(), account.figures.end());
  report.skipped.insert(report.skipped.end(), account.skipped.begin(), account.skipped.end());
}

std::string absolute_folder(const std::string& folder) {
  if (folder.empty()) throw UsageError("the job folder has no name; give one, as in --job night");
  std::string path = std::filesystem::absolute(folder);
  while (path.size() > 1 && path.ends_with('/')) path.pop_back();
  return path;
}

}  // namespace
}  // namespace job

struct Job::State {
  State(std::string path, job::Plan its_plan, std::optional<File> its_lock)
      : folder(std::move(path)),
        plan(std::move(its_plan)),
        phases(plan.phases()),
        lock(std::move(its_lock)) {}

  /// A task's phase, and its number there.
  std::pair<std::size_t, std::size_t> find(std::string_view task) const {
    for (std::size_t phase = 0; phase < phases.size(); ++phase) {
      if (!task.starts_with(phases[phase].name + "-")) continue;
      const std::string digits(task.substr(phases[phase].name.size() + 1));
      const std::size_t number = std::strtoull(digits.c_str(), nullptr, 10);
      if (number < phases[phase].tasks && phases[phase].task(number) == task) return {phase, number};
    }
    throw UsageError(
        fmt::format("the job in {} has no task '{}'; 'pointsweep job status' lists its phases, "
                    "whose tasks are numbered as in {}",
                    folder, task, phases[0].task(0)));
  }

  std::string mark_path(std::string_view task) const { return join_path(join_path(folder, "status"), task); }

  job::Mark mark(std::string_view task) const {
    const std::optional<job::Mark> found = job::restore<job::Mark>(mark_path(task));
    return found && found->plan == plan.id ? *found : job::Mark{plan.id};
  }

  /// Whether no later plan has taken its place.
  bool is_current() const {
    const std::optional<job::Digest> id = job::restore<job::Digest>(join_path(folder, "status/plan"));
    return id ? *id == plan.id : examine(join_path(folder, "plan")).kind == PathKind::file;
  }

  bool is_cancelled() const {
    return !is_current() || job::restore<job::Digest>(join_path(folder, "cancelled")) == plan.id;
  }

  void set_mark(std::string_view task, const job::Mark& mark) const {
    if (is_current()) job::save(mark_path(task), mark);
  }

  Chain prepare(const ParseSteps& parse) const {
    if (plan.version != job::program_version()) {
      throw UsageError(fmt::format("the job in {} was planned by pointsweep {}, and this is {}; run it again",
                                   folder, plan.version, job::program_version()));
    }
    std::error_code failure;
    std::filesystem::current_path(plan.working_folder, failure);
    if (failure) {
      throw ResourceError(
          fmt::format("cannot enter {}, where the job was planned: {}; every worker must see it",
                      plan.working_folder, failure.message()));
    }
    return parse(plan.request.steps, plan.request.where);
  }

  void require_phase_before(std::size_t phase, std::string_view task) const {
    for (std::size_t number = 0; phase > 0 && number < phases[phase - 1].tasks; ++number) {
      const std::string earlier = phases[phase - 1].task(number);
      if (mark(earlier).status.state != TaskStatus::State::done)
        throw ResourceError(
            fmt::format("the task {} needs {}, which is not done; run that first", task, earlier));
    }
  }

  job::TaskResult execute(std::string_view name, const Chain& chain, bool is_suspect, job::Relay& relay,
                          Report& report) const {
    const auto [phase, number] = find(name);
    const bool writes = phase + 1 == phases.size();
    const bool encodes = !writes && phase / 2 > plan.spans.size();
    const bool lists = phase % 2 == 1;
    const job::Task task{folder, plan, chain, std::min(phase / 2, plan.spans.size()), number, is_suspect};
    Settings settings = plan.request.settings;
    settings.observer = &relay;
    relay.start(std::string(name), writes || phase == 0 || phases[phase].tasks == 1);
    if (writes) return job::write_outputs(task, settings, report);
    if (encodes) return job::encode_rows(task, settings, report);
    job::TaskResult result;
    with_runtime(settings, {}, join_path(folder, ""), report, [&](Runtime& runtime) {
      result = (lists ? job::list_pieces : task.level == 0 ? job::survey : job::compute_shard)(task, runtime);
    });
    return result;
  }

  /// Runs a task, and before it any whose result it finds damaged.
  job::TaskResult mend_and_execute(std::string_view name, const Chain& chain, bool is_suspect,
                                   job::Relay& relay, Report& report) const {
    for (std::map<std::string, int> repairs;;) {
      try {
        return execute(name, chain, is_suspect, relay, report);
      } catch (const job::Damaged& damaged) {
        if (++repairs[damaged.task] > 2) {
          throw ResourceError(fmt::format(
              "the result of {} in {} is damaged however often it is made; check the disk, or use another",
              damaged.task, folder));
        }
        relay.warning(fmt::format("the result of {} is damaged or missing, and is made again", damaged.task));
        job::Mark mended = mark(damaged.task);
        if (mend_and_execute(damaged.task, chain, true, relay, report).was_reused) continue;
        mended.status.was_reused = false;
        set_mark(damaged.task, mended);
      }
    }
  }

  void run(std::string_view task, const std::function<const Chain&()>& chain, job::Relay& relay) const {
    const std::size_t phase = find(task).first;
    if (relay.cancelled()) throw Cancelled();
    if (mark(task).status.state == TaskStatus::State::done) return;
    job::Mark mark{plan.id, {.state = TaskStatus::State::started}};
    const double start = job::processor_seconds();
    try {
      set_mark(task, mark);
      require_phase_before(phase, task);
      Report report;
      const job::TaskResult result = mend_and_execute(task, chain(), false, relay, report);
      for (const std::string& warning : result.account.warnings) relay.warning(warning);
      const TaskStatus status{.state = TaskStatus::State::done,
                              .was_reused = result.was_reused,
                              .processor_seconds = job::processor_seconds() - start,
                              .points_loaded = result.points_loaded};
      set_mark(task, {plan.id, status, result.account, report.peak_memory_bytes, report.memory_budget_bytes,
                      report.scratch_bytes, report.threads});
    } catch (const Cancelled&) {
      note(task, {});
      throw;
    } catch (const std::exception& error) {
      note(task, {.state = TaskStatus::State::failed, .error = error.what(), .cause = job::cause_of(error)});
      throw;
    }
  }

  /// As far as the disk allows, since the failure itself matters more. A twin that has finished is right.
  void note(std::string_view task, const TaskStatus& status) const {
    try {
      if (mark(task).status.state != TaskStatus::State::done) set_mark(task, {plan.id, status});
    } catch (const Error&) {
      return;
    }
  }

  const std::string folder;
  const job::Plan plan;
  const std::vector<JobPhase> phases;
  const std::optional<File> lock;
  const job::Clock::time_point opened = job::Clock::now();
};

Job::Job(std::shared_ptr<const State> state) : state_(std::move(state)) {}

Job Job::plan(const std::string& folder, const JobRequest& request, const ParseSteps& parse) {
  const Chain chain = parse(request.steps, request.where);
  const std::string path = job::absolute_folder(folder);
  const std::string plan_path = join_path(path, "plan");
  if (examine(join_path(path, "format")).kind == PathKind::file) job::check_format(path);
  const std::uint64_t earlier_shards =
      job::restore<job::Plan>(plan_path).value_or(job::Plan{.shards = 0}).shards;
  job::Plan plan;
  Report report;
  with_runtime(request.settings, {}, request.files.output, report,
               [&](Runtime& runtime) { plan = job::make_plan(request, chain, earlier_shards, runtime); });
  job::prepare_folder(path);
  File lock = job::lock_folder(path);
  if (is_output_folder(request.files.output)) NewFolders(request.files.output).keep();
  job::renew_format(path);
  job::save(plan_path, plan);
  job::clear_folder(path, plan);
  job::save(join_path(path, "status/plan"), plan.id);
  return Job(std::make_shared<State>(path, std::move(plan), std::move(lock)));
}

Job Job::open(const std::string& folder) {
  const std::string path = job::absolute_folder(folder);
  job::check_format(path);
  std::optional<job::Plan> plan = job::restore<job::Plan>(join_path(path, "plan"));
  if (!plan) throw UsageError(fmt::format("{} has no sound plan; run the command with --job again", folder));
  return Job(std::make_shared<State>(path, std::move(*plan), std::nullopt));
}

void Job::clean(const std::string& folder) {
  job::remove_folder(job::absolute_folder(folder));
}

const std::string& Job::folder() const {
  return state_->folder;
}

const std::string& Job::working_folder() const {
  return state_->plan.working_folder;
}

const JobRequest& Job::request() const {
  return state_->plan.request;
}

const std::vector<JobPhase>& Job::phases() const {
  return state_->phases;
}

std::string Job::log_path(std::string_view task) const {
  return join_path(state_->folder, fmt::format("logs/{}.log", task));
}

TaskStatus Job::status(std::string_view task) const {
  state_->find(task);
  return state_->mark(task).status;
}

void Job::run_task(std::string_view task, const ParseSteps& parse, Observer* observer) const {
  job::Relay relay(observer, [this] { return is_cancelled(); });
  Chain chain;
  state_->run(
      task, [&]() -> const Chain& { return chain = state_->prepare(parse); }, relay);
}

void Job::record_failure(std::string_view task, std::string_view error) const {
  state_->find(task);
  state_->note(task, {.state = TaskStatus::State::failed, .error = std::string(error)});
}

void Job::run_here(const ParseSteps& parse, Observer* observer) const {
  job::Relay relay(observer, [this] { return is_cancelled(); });
  const Chain chain = state_->prepare(parse);
  for (const JobPhase& phase : phases()) {
    for (std::size_t number = 0; number < phase.tasks; ++number)
      state_->run(
          phase.task(number), [&]() -> const Chain& { return chain; }, relay);
  }
}

void Job::cancel() const {
  job::save(join_path(state_->folder, "cancelled"), state_->plan.id);
}

bool Job::is_cancelled() const {
  return state_->is_cancelled();
}

void Job::sum_up(Report& report, JobCounts& counts) const {
  report = {};
  counts = {};
  report.seconds = std::chrono::duration<double>(job::Clock::now() - state_->opened).count();
  std::set<std::string> warnings;
  for (const JobPhase& phase : phases()) {
    const std::size_t first_tally = report.tallies.size();
    report.phases.push_back({phase.name});
    for (std::size_t number = 0; number < phase.tasks; ++number) {
      const job::Mark mark = state_->mark(phase.task(number));
      const TaskStatus& status = mark.status;
      if (status.state != TaskStatus::State::done) continue;
      ++(status.was_reused ? counts.tasks_reused : counts.tasks_run);
      (status.was_reused ? counts.outputs_reused : counts.outputs_written) += mark.account.outputs;
      job::add_account(mark.account, first_tally, report);
      for (const std::string& warning : mark.account.warnings) {
        if (warnings.insert(warning).second) report.warnings.push_back(warning);
      }
      report.phases.back().seconds += status.processor_seconds;
      report.peak_memory_bytes = std::max(report.peak_memory_bytes, mark.peak_memory_bytes);
      report.memory_budget_bytes = std::max(report.memory_budget_bytes, mark.memory_budget_bytes);
      report.scratch_bytes = std::max(report.scratch_bytes, mark.scratch_bytes);
      report.threads = std::max(report.threads, mark.threads);
    }
  }
}

void Job::finish(Report& report, JobCounts& counts) const {
  sum_up(report, counts);
  std::string undone;
  for (const JobPhase& phase : phases()) {
    for (std::size_t number = 0; number < phase.tasks; ++number) {
      const TaskStatus status = state_->mark(phase.task(number)).status;
      if (status.state == TaskStatus::State::failed)
        job::fail_as(status.cause, fmt::format("task {}: {}", phase.task(number), status.error));
      if (status.state != TaskStatus::State::done && undone.empty()) undone = phase.task(number);
    }
  }
  if (undone.empty()) return;
  if (is_cancelled()) throw Cancelled();
  throw ResourceError(fmt::format("the task {} is not done; run the same command again to go on", undone));
}

}  // namespace pointsweep
