#pragma once

#include <cstdint>
#include <string>
#include <tuple>
#include <vector>

#include "core/storage/runtime.h"
#include "stream/job/archive.h"
#include "stream/job/cutting.h"

namespace pointsweep::job {

/// Changes when a file is written to or replaced. Unlike a `FileStamp`, it is the same on every host.
Digest stamp_of(const std::string& path);

struct PlannedInput {
  std::string path;
  Digest key = 0;  ///< Names it in pieces, whichever other inputs there are.
  Digest stamp = 0;
  std::string output;  ///< Set if it has a task of its own that writes.

  auto members() { return std::tie(path, key, stamp, output); }
};

/// Rows of one input, which one task surveys.
struct Slice {
  std::uint64_t input = 0;
  std::uint64_t first = 0;
  std::uint64_t most = 0;

  auto members() { return std::tie(input, first, most); }
};

/// An output that several tasks encode.
struct Division {
  std::uint64_t output = 0;  ///< The number of the task that writes it.
  std::uint64_t portions = 0;

  auto members() { return std::tie(output, portions); }
};

/// Everything that the tasks of one run of a job need to know beforehand.
struct Plan {
  std::string version;
  Digest id = 0;  ///< No two plans have the same.
  std::string working_folder;
  JobRequest request;
  std::vector<PlannedInput> inputs;
  std::vector<Slice> slices;  ///< None if one task does the plain run.
  Crs crs;
  std::uint64_t shards = 1;
  std::vector<Span> spans;
  std::vector<Digest> span_keys;  ///< Of their steps and the files that those name.
  std::uint64_t tail = 0;         ///< The first step that is left to the tasks that write.
  Digest writing_key = 0;
  bool writes_apart = false;  ///< Each input's output is a task.
  /// Whether `RowStream::bounds` of the plain run are those of the points that it writes.
  bool has_tight_bounds = true;
  std::string output_format;  ///< Of a merged output.
  std::vector<Division> divisions;

  auto members() {
    return std::tie(version, id, working_folder, request, inputs, slices, crs, shards, spans, span_keys, tail,
                    writing_key, writes_apart, has_tight_bounds, output_format, divisions);
  }

  bool is_plain_run() const { return slices.empty(); }
  /// Whether the span of this level ends in the first half of a step, whose second half starts the next.
  bool sums(std::size_t level) const {
    return level > 0 && level < spans.size() && spans[level - 1].last > spans[level].first;
  }
  /// survey, catalog0, compute1, catalog1, ..., perhaps encode, and write.
  std::vector<JobPhase> phases() const;
  /// Throws the InputError for an input that is no longer what was planned for.
  void verify_input(std::size_t input) const;
};

std::string program_version();

/// Reads headers only. `earlier_shards` is 0 on the first night.
Plan make_plan(const JobRequest& request, const Chain& chain, std::uint64_t earlier_shards, Runtime& runtime);

/// Whether the format's bytes depend on a box around all points that have this schema.
bool is_placed_by_bounds(const std::string& format, const Schema& schema);

}  // namespace pointsweep::job
