#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <tuple>
#include <vector>

#include "stream/job/piece.h"
#include "stream/job/plan.h"

namespace pointsweep::job {

/// A rectangle in plan, with its lower edges. A shard owns the blocks whose centres lie in its own.
struct Territory {
  double west = -infinity;
  double south = -infinity;
  double east = infinity;
  double north = infinity;

  auto members() { return std::tie(west, south, east, north); }
  bool holds(double x, double y) const { return west <= x && x < east && south <= y && y < north; }
};

/// The pieces of one phase, which together hold the whole cloud.
struct Catalog {
  std::vector<PieceEntry> pieces;
  Lineage lineage;
  std::vector<Territory> territories;
  double magnitude = 0;  ///< The largest offset of a coordinate, which bounds their rounding.
  bool has_stations = false;
  /// If it is set, the survey has found that the job cannot be cut. The first task that writes then does the
  /// plain run, and the others nothing.
  std::string obstacle;

  auto members() { return std::tie(pieces, lineage, territories, magnitude, has_stations, obstacle); }
};

/// One task, while it runs. Level 0 is the survey, and level n the nth span.
struct Task {
  const std::string& folder;
  const Plan& plan;
  const Chain& chain;
  std::size_t level;
  std::size_t number;
  bool is_suspect;  ///< Another task has found its result damaged.

  /// The task that makes a piece.
  static std::string name_of(std::size_t level, std::size_t number);
  /// The file of a task's result. That of an input's task is named after the input, not its number.
  static std::string result_name(const Plan& plan, std::string_view task);
  std::string result_path(std::string_view task) const;
  Catalog catalog(std::size_t of_level) const;
};

struct TaskResult {
  Account account;
  bool was_reused = false;
  std::uint64_t points_loaded = 0;
};

/// Each throws `Damaged` if a result that it needs is.
TaskResult survey(const Task& task, Runtime& runtime);
TaskResult list_pieces(const Task& task, Runtime& runtime);
TaskResult compute_shard(const Task& task, Runtime& runtime);
/// It makes its own runtime, as the plain run does.
TaskResult write_outputs(const Task& task, const Settings& settings, Report& report);

}  // namespace pointsweep::job
