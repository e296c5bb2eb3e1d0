#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <tuple>
#include <vector>

#include "stream/job/piece.h"
#include "stream/job/plan.h"

namespace pointsweep::job {

/// A rectangle in plan, with its lower edges. A shard owns the points in its own.
struct Territory {
  double west = -infinity;
  double south = -infinity;
  double east = infinity;
  double north = infinity;

  auto members() { return std::tie(west, south, east, north); }
  bool holds(double x, double y) const { return west <= x && x < east && south <= y && y < north; }
};

/// A chunk, by the number of its input and its own.
struct ChunkPlace {
  std::uint32_t input = 0;
  std::uint32_t chunk = 0;

  auto members() { return std::tie(input, chunk); }
  std::uint64_t rank() const { return std::uint64_t{input} << 32 | chunk; }
};

/// Rows of an output that one task encodes. Both its ends move on to the next multiple of the writer's grain.
struct Portion {
  std::uint64_t output = 0;  ///< See `Division`.
  std::uint64_t first_row = 0;
  std::uint64_t last_row = 0;
  std::uint64_t output_rows = 0;
  ChunkPlace first_chunk;             ///< Starts at `first_row`.
  ChunkPlace last_chunk;              ///< Included, and far enough for any grain.
  std::vector<std::uint32_t> pieces;  ///< Those that have blocks of these chunks, in rising order.

  auto members() {
    return std::tie(output, first_row, last_row, output_rows, first_chunk, last_chunk, pieces);
  }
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
  Moments moments;                ///< Of all pieces.
  std::vector<Portion> portions;  ///< In the last catalog only.

  auto members() {
    return std::tie(pieces, lineage, territories, magnitude, has_stations, obstacle, moments, portions);
  }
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
/// These make their own runtime, as the plain run does.
TaskResult encode_rows(const Task& task, const Settings& settings, Report& report);
TaskResult write_outputs(const Task& task, const Settings& settings, Report& report);

}  // namespace pointsweep::job
