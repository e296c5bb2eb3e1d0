#include "stream/job/status.h"

#include <fmt/core.h>

#include <array>
#include <nlohmann/json.hpp>

#include "core/system/paths.h"
#include "stream/report/text.h"

namespace pointsweep::job {
namespace {

constexpr std::array<const char*, 4> state_names{"waiting", "started", "done", "failed"};

/// Tasks by state.
struct Progress {
  void add(const TaskStatus& status) { ++counts.at(static_cast<std::size_t>(status.state)); }
  std::size_t of(TaskStatus::State state) const { return counts.at(static_cast<std::size_t>(state)); }

  const char* verdict(const Job& job) const {
    using enum TaskStatus::State;
    if (of(failed) > 0) return "failed";
    if (of(waiting) + of(started) == 0) return "done";
    return job.is_cancelled() ? "cancelled" : "unfinished";
  }

  std::array<std::size_t, 4> counts{};
};

}  // namespace

std::string status_as_text(const Job& job) {
  Progress all;
  std::string phases;
  std::string failures;
  for (const JobPhase& phase : job.phases()) {
    Progress own;
    for (std::size_t number = 0; number < phase.tasks; ++number) {
      const std::string task = phase.task(number);
      const TaskStatus status = job.status(task);
      own.add(status);
      all.add(status);
      if (status.state != TaskStatus::State::failed) continue;
      failures += fmt::format("{} failed: {}\n", task, printable(status.error));
      if (examine(job.log_path(task)).kind == PathKind::file)
        failures += fmt::format("  its log is {}\n", printable(job.log_path(task)));
    }
    std::string counts = fmt::format("{} of {} done", own.of(TaskStatus::State::done), phase.tasks);
    for (const auto state : {TaskStatus::State::started, TaskStatus::State::failed}) {
      if (own.of(state) > 0)
        counts += fmt::format(", {} {}", own.of(state), state_names.at(static_cast<std::size_t>(state)));
    }
    phases += fmt::format("  {:<10}{:<28} {}\n", phase.name, counts, phase.what);
  }
  return fmt::format("{}: {}\n{}{}", printable(job.folder()), all.verdict(job), phases, failures);
}

std::string status_as_json(const Job& job) {
  using Json = nlohmann::ordered_json;
  Progress all;
  Json phases = Json::array();
  for (const JobPhase& phase : job.phases()) {
    Json tasks = Json::array();
    for (std::size_t number = 0; number < phase.tasks; ++number) {
      const TaskStatus status = job.status(phase.task(number));
      all.add(status);
      tasks.push_back({{"name", phase.task(number)},
                       {"state", state_names.at(static_cast<std::size_t>(status.state))},
                       {"reused", status.was_reused},
                       {"processor_seconds", status.processor_seconds},
                       {"points_loaded", status.points_loaded},
                       {"error", status.error.empty() ? Json() : Json(status.error)}});
    }
    phases.push_back({{"name", phase.name}, {"what", phase.what}, {"tasks", std::move(tasks)}});
  }
  const Json json{{"folder", job.folder()}, {"state", all.verdict(job)}, {"phases", std::move(phases)}};
  return json.dump(2, ' ', false, Json::error_handler_t::replace) + "\n";
}

}  // namespace pointsweep::job
