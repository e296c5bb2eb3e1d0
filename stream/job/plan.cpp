#include "stream/job/plan.h"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <filesystem>
#include <map>
#include <random>
#include <set>

#include "core/system/paths.h"
#include "stream/formats/common/float_rounding.h"
#include "stream/formats/common/seeking.h"
#include "stream/formats/las/details.h"
#include "stream/formats/sources.h"
#include "stream/input/listing.h"
#include "stream/input/metadata_merger.h"
#include "stream/input/schema_merger.h"
#include "stream/job/piece.h"
#include "stream/output/output_set.h"
#include "stream/pipeline/rehearsal.h"

namespace pointsweep::job {
namespace {

constexpr std::uint64_t most_slice_rows = 1 << 22;
constexpr std::uint64_t shard_points = 2'000'000;
constexpr std::uint64_t most_default_shards = 16384;

/// Of a file with the `.prj` beside it, or of all in a folder.
Digest stamp_with_company(const std::string& path) {
  if (examine(path).kind != PathKind::folder)
    return digest_of(stamp_of(path), stamp_of(std::string(strip_extensions(path)) + ".prj"));
  Digest sum = 0;
  list_folder(path, [&](std::string_view name) {
    sum += digest_of(std::string(name), stamp_of(join_path(path, name)));
  });
  return sum;
}

/// Steps do not say which options are paths, so each value that names something is taken for one.
Digest key_of_step(const std::string& text) {
  Digest key = digest_of(text);
  for (std::size_t first = text.find('='); first != std::string::npos; first = text.find('=', first + 1)) {
    for (std::size_t last = first + 2; last <= text.size(); ++last) {
      if (last < text.size() && text[last] != ',') continue;
      const std::string value = text.substr(first + 1, last - first - 1);
      const std::size_t begin = value.find_first_not_of(" \"'");
      if (begin == std::string::npos) continue;
      const std::string path = value.substr(begin, value.find_last_not_of(" \"'") + 1 - begin);
      if (examine(path).kind != PathKind::missing) key = digest_of(key, stamp_with_company(path));
    }
  }
  return key;
}

Digest key_of_steps(const JobRequest& request, std::size_t first, std::size_t last) {
  Digest key = digest_of(program_version(), request.where);
  for (std::size_t step = first; step < std::min(last, request.steps.size()); ++step)
    key = digest_of(key, key_of_step(request.steps[step]));
  return key;
}

/// What an input's header says of how it can be cut.
struct InputExtent {
  std::uint64_t rows = 0;    ///< Perhaps a guess.
  std::uint64_t detour = 0;  ///< See `Seeking`.
  bool is_divisible = false;
};

class Planning {
 public:
  Planning(const JobRequest& request, const Chain& chain, Runtime& runtime)
      : files_(request.files), chain_(chain), runtime_(runtime), metadata_(runtime.memory) {
    std::random_device random;
    plan_ = {.version = program_version(),
             .id = Digest{random()} << 32 | random(),
             .working_folder = std::filesystem::current_path(),
             .request = request};
    plan_.request.settings.observer = nullptr;
  }

  Plan finish(std::uint64_t earlier_shards) {
    check_systems(chain_, runtime_.memory);
    if (!is_output_folder(files_.output) && output_target(files_.output).empty())
      throw UsageError("a job cannot write to a pipe or a device; name a file or a folder with -o");
    std::ignore = OutputSet(files_, runtime_);
    list();
    std::string obstacle = files_.skip_bad ? "--skip-bad is given" : read_headers();
    if (obstacle.empty()) obstacle = cut();
    const JobRequest& request = plan_.request;
    Files options = files_;
    options.inputs.clear();
    plan_.writing_key = digest_of(options, plan_.crs, request.settings.order,
                                  request.settings.order == Order::sweep ? request.settings.axis : Axis::x,
                                  key_of_steps(request, 0, request.steps.size()));
    if (obstacle.empty()) {
      choose_shards(earlier_shards);
      slice();
      divide_outputs();
    } else {
      runtime_.monitor.notice(fmt::format("the job is one task, as {}", obstacle));
      plan_.spans.clear();
      plan_.writes_apart = false;
    }
    return plan_;
  }

 private:
  bool is_per_input() const { return is_output_folder(files_.output) && files_.tile == 0; }

  void list() {
    const auto refuse_pipe = [](const std::string& path) {
      if (path == "-" || examine(path).kind == PathKind::other)
        throw UsageError(fmt::format("a job cannot read the pipe {}; save it as a file first", path));
    };
    std::ranges::for_each(files_.inputs, refuse_pipe);
    const FileStamp output = examine(files_.output).stamp;
    const auto is_output = [&](const std::string& path) {
      const PathStatus status = examine(path);
      return status.kind != PathKind::missing && status.stamp.inode == output.inode &&
             status.stamp.device == output.device;
    };
    std::map<std::string, std::uint64_t> uses;
    for (const std::string& path : list_inputs(files_, &runtime_.monitor)) {
      if (is_output(path) || is_output(folder_of(path))) {
        throw UsageError(fmt::format(
            "a job reads its inputs again when it resumes, so {} cannot lie in its output; write elsewhere",
            path));
      }
      plan_.inputs.push_back({path, digest_of(path, uses[path]++), stamp_with_company(path)});
    }
  }

  /// These return what keeps the job from being cut, or else nothing.
  std::string read_headers() {
    std::set<ScalarType> color_types;
    std::set<double> time_origins;
    for (std::size_t number = 0; number < plan_.inputs.size(); ++number) {
      PlannedInput& planned = plan_.inputs[number];
      InputFile input(planned.path, files_.read, runtime_);
      const Reader& reader = input.reader();
      const Metadata metadata = input.metadata();
      schemas_.add(reader.schema(), input.name());
      metadata_.add_crs(metadata.crs, planned.path);
      if (const Field* red = reader.schema().find("red")) color_types.insert(red->type);
      if (const auto* las = dynamic_cast<const las::Details*>(metadata.details.get())) {
        if (const std::optional<double> origin = las->header.time_origin()) time_origins.insert(*origin);
      }
      const Destination to = destination_for(planned.path, input.type(), files_);
      if (is_per_input()) planned.output = to.path;
      if (number == 0) plan_.output_format = to.type.format->name;
      is_placed_ = is_placed_ || is_placed_by_bounds(std::string(to.type.format->name), reader.schema());
      may_be_placed_ = may_be_placed_ || is_placed_by_bounds(std::string(to.type.format->name), doubles());

      // A count that the file is too short for is the survey's to refuse.
      const std::uint64_t bytes = examine(planned.path).stamp.size;
      const std::uint64_t count = std::min(reader.count().value_or(bytes / 32), 16 * bytes);
      points_ += count;
      auto* seeking = input.is_plain() ? dynamic_cast<Seeking*>(&input.reader()) : nullptr;
      const bool is_encodable = to.type.compression == nullptr && to.type.format->name != "copc";
      // Each portion's task opens the inputs, and must not have to decode them.
      const bool opens_fast = input.lies_ready() || (seeking != nullptr && metadata.stations.empty());
      extents_.push_back({.rows = count,
                          .detour = input.lies_ready()   ? 0
                                    : seeking != nullptr ? seeking->longest_detour()
                                                         : UINT64_MAX,
                          .is_divisible = is_encodable && opens_fast});
      runtime_.monitor.advance(0);
    }
    plan_.crs = metadata_.result().crs;
    check_columns(schemas_.result(), chain_, {files_.keep, files_.drop});
    if (!is_per_input() && color_types.size() > 1) return "colours of different depths are merged";
    if (!is_per_input() && time_origins.size() > 1) return "times with different origins are merged";
    return plan_.request.settings.order == Order::sweep ? "--order sweep is given" : "";
  }

  static Schema doubles() { return Table::of(std::span<const Vec3>()).schema; }

  std::string cut() {
    const Schema regridded = schemas_.regridded();
    for (const Field& field : regridded.fields()) schemas_.narrow(field.name, 0, 0);
    const Cutting cutting = cut_chain(chain_, schemas_.result(), plan_.crs);
    if (!cutting.obstacle.empty()) return cutting.obstacle;
    if (!is_per_input()) is_placed_ = is_placed_by_bounds(plan_.output_format, schemas_.result());
    is_placed_ = is_placed_ || (cutting.relocates && may_be_placed_);
    if (is_placed_ && !cutting.has_tight_bounds) return "the grid of LAS is to be chosen for all points";
    plan_.spans = cutting.spans;
    plan_.tail = cutting.tail;
    plan_.has_tight_bounds = cutting.has_tight_bounds;
    plan_.writes_apart = is_per_input() && cutting.has_pointwise_tail && !is_placed_;

    const JobRequest& request = plan_.request;
    const std::size_t steps = steps_between(chain_, 0, chain_.size(), Closers::without).size();
    for (const Span& span : plan_.spans) {
      // A closer takes its options from other steps.
      const bool is_apart = !span.is_closed && steps == request.steps.size();
      plan_.span_keys.push_back(
          is_apart ? key_of_steps(request, span.first, span.last)
                   : digest_of(span.first, span.last, key_of_steps(request, 0, request.steps.size())));
      if (!span.is_spread) say_global(span.names);
    }
    if (!cutting.has_pointwise_tail) say_global(names_between(chain_, cutting.tail, steps));
    return {};
  }

  void say_global(const std::string& names) {
    runtime_.monitor.notice(fmt::format("one task sees all points for {}", names));
  }

  void choose_shards(std::uint64_t earlier) {
    const std::uint64_t fitting = std::min(points_ / shard_points + 1, most_default_shards);
    const bool still_fits = earlier != 0 && fitting <= 4 * earlier;
    plan_.shards = plan_.request.shards != 0 ? plan_.request.shards : still_fits ? earlier : fitting;
  }

  /// About a shard's rows, and a power of two, so that it holds whole chunks and seldom changes.
  std::uint64_t slice_rows() const {
    return std::bit_ceil(std::clamp<std::uint64_t>(points_ / plan_.shards, most_chunk_rows, most_slice_rows));
  }

  void slice() {
    const std::uint64_t rows = slice_rows();
    for (std::uint64_t input = 0; input < extents_.size(); ++input) {
      const InputExtent& extent = extents_[input];
      std::uint64_t first = 0;
      for (; extent.detour <= rows && first + rows < extent.rows; first += rows)
        plan_.slices.push_back({input, first, rows});
      plan_.slices.push_back({input, first, UINT64_MAX - first});
    }
  }

  void divide_outputs() {
    if (files_.tile != 0 || is_placed_ || !names_between(chain_, plan_.tail, chain_.size()).empty()) return;
    const auto divide = [&](std::uint64_t output, std::uint64_t rows) {
      const std::uint64_t portions = std::min(rows / slice_rows(), plan_.shards);
      if (portions > 1) plan_.divisions.push_back({output, portions});
    };
    if (!is_per_input() && std::ranges::all_of(extents_, &InputExtent::is_divisible)) divide(0, points_);
    for (std::uint64_t input = 0; plan_.writes_apart && input < extents_.size(); ++input) {
      if (extents_[input].is_divisible) divide(input, extents_[input].rows);
    }
  }

  const Files& files_;
  const Chain& chain_;
  Runtime& runtime_;
  Plan plan_;
  SchemaMerger schemas_;
  MetadataMerger metadata_;
  std::vector<InputExtent> extents_;
  std::uint64_t points_ = 0;
  bool is_placed_ = false;      // Some output is placed by bounds,
  bool may_be_placed_ = false;  // or would be if its coordinates were doubles.
};

}  // namespace

Digest stamp_of(const std::string& path) {
  const FileStamp stamp = examine(path).stamp;
  return digest_of(stamp.inode, stamp.size, stamp.modified_nanoseconds);
}

std::string program_version() {
  // The suffix rises whenever a step or a piece changes between two releases.
  return POINTSWEEP_VERSION "+3";
}

bool is_placed_by_bounds(const std::string& format, const Schema& schema) {
  const auto needs_bounds = (*std::ranges::find(all_formats(), format, &Format::name))->needs_bounds;
  // Formats of floats need them for a warning only.
  return needs_bounds != nullptr && needs_bounds != has_wide_coordinates && needs_bounds(schema);
}

std::vector<JobPhase> Plan::phases() const {
  if (is_plain_run()) return {{"write", 1, "the whole run"}};
  std::vector<JobPhase> all{{"survey", slices.size(), "cut the inputs into blocks"},
                            {"catalog0", 1, "list the blocks, and draw the shards"}};
  for (std::size_t number = 1; const Span& span : spans) {
    all.push_back({fmt::format("compute{}", number), span.is_spread ? shards : 1, span.names});
    all.push_back({fmt::format("catalog{}", number++), 1, "list the results"});
  }
  std::size_t portions = 0;
  for (const Division& division : divisions) portions += division.portions;
  if (portions > 0) all.push_back({"encode", portions, "encode portions of the output"});
  all.push_back({"write", writes_apart ? inputs.size() : 1, "write the output"});
  return all;
}

void Plan::verify_input(std::size_t input) const {
  if (stamp_with_company(inputs[input].path) != inputs[input].stamp) fail_changed(inputs[input].path);
}

Plan make_plan(const JobRequest& request, const Chain& chain, std::uint64_t earlier_shards,
               Runtime& runtime) {
  return Planning(request, chain, runtime).finish(earlier_shards);
}

}  // namespace pointsweep::job
