#include "stream/input/input_set.h"

#include <fmt/core.h>
#include <tbb/parallel_for.h>

#include <algorithm>
#include <cmath>
#include <exception>
#include <map>
#include <mutex>
#include <set>
#include <utility>

#include "core/system/paths.h"
#include "core/system/trace.h"
#include "pointsweep/error.h"
#include "stream/formats/common/column_names.h"
#include "stream/formats/common/skipping.h"
#include "stream/formats/las/details.h"
#include "stream/input/color_merger.h"
#include "stream/input/listing.h"
#include "stream/input/metadata_merger.h"
#include "stream/input/part_store.h"
#include "stream/input/schema_merger.h"

namespace pointsweep {
namespace {

/// What it takes to get an input's metadata again.
enum class Recall : std::uint8_t { nothing, header, whole_file };

/// The sizes that headers promise.
struct Forecast {
  /// A count that the file is too short for must end as bad input, not as a lack of disk space.
  void add(InputFile& input) {
    constexpr std::uint64_t most_points_per_byte = 16;
    const Reader& reader = input.reader();
    const std::uint64_t limit = input.stamp() ? input.stamp()->size * most_points_per_byte : 1ULL << 44;
    known &= reader.count() && *reader.count() <= limit;
    if (!known) return;
    count += *reader.count();
    if (!input.lies_ready()) spooled_bytes += *reader.count() * reader.schema().row_bytes();
    schemas.add(reader.schema(), input.name());
  }

  bool known = true;
  std::uint64_t count = 0;
  std::uint64_t spooled_bytes = 0;
  SchemaMerger schemas;
};

bool is_empty(const Metadata& metadata) {
  return metadata.crs.empty() && metadata.comments.empty() && !metadata.grid && metadata.stations.empty() &&
         metadata.details == nullptr && metadata.texts == nullptr && metadata.mesh == nullptr;
}

/// Whether reading the points added nothing to what the header said.
bool is_settled(const Metadata& early, const Metadata& late) {
  return early.crs == late.crs && early.comments == late.comments &&
         early.grid.has_value() == late.grid.has_value() && early.stations.size() == late.stations.size() &&
         early.details == late.details && late.mesh == nullptr && late.texts == nullptr;
}

/// An input between its opening and the storing of its last row.
struct OpenInput {
  std::string path;
  std::unique_ptr<InputFile> file;
  Metadata first_metadata;
  Skipped unread;
  std::exception_ptr failure;
  std::optional<EarlyRows> rows;
};

/// Whether each input gets an output of its own, which then keeps its colours and times as they are.
bool keeps_inputs_apart(const Files& files) {
  return files.tile == 0 && (files.output.ends_with('/') || examine(files.output).kind == PathKind::folder);
}

std::optional<double> time_origin(const Metadata& metadata) {
  const auto* las = dynamic_cast<const las::Details*>(metadata.details.get());
  return las != nullptr ? las->header.time_origin() : std::nullopt;
}

}  // namespace

struct InputSet::State {
  State(const Files& files, Runtime& run)
      : options(files.read), skip_bad(files.skip_bad), runtime(run), store(run), metadata(run.memory) {}

  /// Has an input that was just opened leave out what it knows to be outside the region.
  Skipped confine(InputFile& input) const {
    auto* reader = region ? dynamic_cast<Skipping*>(&input.reader()) : nullptr;
    return reader != nullptr ? reader->skip_outside(region) : Skipped{};
  }

  /// Runs `work` for one input. Returns false if the input is bad and is to be left out.
  bool attempt(const std::string& path, const std::function<void()>& work) {
    try {
      work();
      return true;
    } catch (const InputError& error) {
      if (!skip_bad) throw;
      runtime.monitor.report().skipped.push_back({path, error.what()});
      runtime.monitor.warn(fmt::format("skipped: {}", error.what()));
      return false;
    }
  }

  /// Reads the headers of all files that can be opened again at little cost, so that a bad one or a
  /// foreign CRS ends the run before hours of decoding.
  Forecast read_headers(std::vector<std::string>& paths) {
    Forecast forecast;
    std::set<std::optional<ScalarType>> color_types;  // Empty where that is not known yet.
    std::erase_if(paths, [&](const std::string& path) {
      Crs crs;
      const bool good = attempt(path, [&] {
        std::optional<InputFile> input;
        if (path != "-" && examine(path).kind != PathKind::other) input.emplace(path, options, runtime);
        if (input && (input->is_plain() || !input->type().format->seeks_input)) {
          confine(*input);
          if (const Field* red = input->reader().schema().find("red")) color_types.insert(red->type);
          forecast.add(*input);
          crs = input->metadata().crs;
        } else {
          forecast.known = false;
          color_types.insert(std::nullopt);
        }
      });
      metadata.add_crs(crs, path);
      return !good;
    });
    if (region && color_types.size() > 1) {
      region = {};  // How such colours are merged depends on all points.
      forecast.known = false;
    }
    return forecast;
  }

  /// `lone` is the only input, if it is open already.
  void announce(const Forecast& forecast, const SizeCheck& check, InputFile* lone) {
    announced = forecast.known && forecast.count > 0;
    try {
      if (announced && check) check(forecast.schemas.result(), forecast.count, forecast.spooled_bytes);
    } catch (const ResourceError&) {
      if (lone == nullptr || lone->stamp()) throw;
      // A pipe has no size to hold its count against, so see whether it ends at once.
      const std::exception_ptr refusal = std::current_exception();
      std::uint64_t bytes = 0;
      lone->read_all([&](std::span<const std::byte> rows) {
        if ((bytes += rows.size()) > 8 * mebibyte) std::rethrow_exception(refusal);
      });
      throw;
    }
    runtime.monitor.begin_phase("read", announced ? forecast.count : 0);
  }

  /// `lone` is the only input, if it is open already.
  void load_all(const std::vector<std::string>& paths, std::unique_ptr<InputFile> lone) {
    Backlog backlog("decode", runtime.threads, runtime.memory.working_share() / 3);
    for (const std::string& path : paths) {
      const auto input = std::make_shared<OpenInput>();
      input->path = path;
      input->file = std::exchange(lone, nullptr);
      open(*input);
      if (!input->failure && EarlyRows::can_decode(*input->file)) {
        decode_early(*input, backlog);
        backlog.add({.finish = [this, input] { load(*input); }});
      } else {
        backlog.finish_all();
        load(*input);
      }
    }
    backlog.finish_all();
  }

  /// A fault is kept until it is this input's turn.
  void open(OpenInput& input) const {
    try {
      if (!input.file) {
        input.file = std::make_unique<InputFile>(input.path, options, runtime);
        input.unread = confine(*input.file);
      }
      input.first_metadata = input.file->metadata();
    } catch (const InputError&) {
      input.failure = std::current_exception();
    }
  }

  void decode_early(OpenInput& input, Backlog& backlog) const {
    try {
      input.rows.emplace(runtime).start(*input.file, backlog);
    } catch (...) {
      backlog.abandon();  // Before the input goes.
      throw;
    }
  }

  void load(OpenInput& opened) {
    InputFile* const input = opened.file.get();
    const Metadata& early = opened.first_metadata;
    const bool good = attempt(opened.path, [&] {
      if (opened.failure) std::rethrow_exception(opened.failure);
      store.add(opened.path, *input, opened.rows ? &*opened.rows : nullptr);
    });
    if (!good) return;
    unread.points += opened.unread.points;
    unread.bounds.add(opened.unread.bounds);
    const Reader& reader = input->reader();
    const Metadata own = input->metadata();
    time_origins.push_back(time_origin(own));
    schemas.add(reader.schema(), input->name());
    metadata.add(own, input->name(), store.starts().back(), reader.schema());
    if (!input->stamp()) (kept[recalls.size()] = own).texts = store.texts();
    recalls.push_back(is_empty(own) || !input->stamp()              ? Recall::nothing
                      : input->is_plain() && is_settled(early, own) ? Recall::header
                                                                    : Recall::whole_file);
  }

  /// Finds the range of the fields that were moved to a common grid.
  void narrow_regridded() {
    const Schema wide = schemas.regridded();
    const std::size_t fields = wide.fields().size();
    if (fields == 0) return;
    store.convert_to(wide);
    std::vector<std::pair<double, double>> ranges(fields, {infinity, -infinity});
    for (std::size_t at = 0; at < fields && unread.points != 0; ++at) {
      // The grid is to be the one that all points would get.
      const Field& field = wide.fields()[at];
      if (!is_coordinate(field.name)) continue;
      const auto steps = [&](const Vec3& corner) {
        return std::rint((corner[field.name[0] - 'x'] - field.offset) / field.scale);
      };
      ranges[at] = std::minmax({steps(unread.bounds.lo), steps(unread.bounds.hi)});
    }
    std::mutex mutex;
    const auto widen = [&](std::span<const std::int64_t> rows) {
      for (std::size_t field = 0; field < fields; ++field) {
        std::int64_t least = rows[field];
        std::int64_t greatest = least;
        for (std::size_t at = field; at < rows.size(); at += fields) {
          least = std::min(least, rows[at]);
          greatest = std::max(greatest, rows[at]);
        }
        const std::lock_guard lock(mutex);
        ranges[field] = {std::min(ranges[field].first, static_cast<double>(least)),
                         std::max(ranges[field].second, static_cast<double>(greatest))};
      }
    };
    const bool are_coordinates = std::ranges::all_of(wide.fields(), is_coordinate, &Field::name);
    const std::uint64_t step = 16 * kibibyte / fields + 1;
    const trace::Loop loop("find ranges");
    tbb::parallel_for(std::size_t{0}, store.parts(), [&](std::size_t part) {
      if (store.size(part) == 0) return;
      std::vector<std::int64_t> corners(2 * fields);
      if (are_coordinates && store.read_corners(part, std::as_writable_bytes(std::span(corners))))
        return widen(corners);
      tbb::parallel_for(std::uint64_t{0}, store.size(part), step, [&](std::uint64_t first) {
        const trace::Task task(loop);
        Buffer<std::int64_t> block(std::min(step, store.size(part) - first) * fields,
                                   runtime.charge("a block of input"));
        store.read(store.starts()[part] + first, std::as_writable_bytes(std::span(block)));
        widen(block);
        runtime.monitor.advance(0);
      });
    });
    for (std::size_t field = 0; field < fields; ++field)
      schemas.narrow(wide.fields()[field].name, ranges[field].first, ranges[field].second);
  }

  /// Moves standard GPS times to the origin that the merged header states.
  void merge_times() {
    const std::optional<double> merged = time_origin(metadata.result());
    for (std::size_t part = 0; merged && part < time_origins.size(); ++part)
      store.shift_times(part, time_origins[part].value_or(*merged) - *merged);
  }

  ReadOptions options;
  bool skip_bad;
  Runtime& runtime;
  PartStore store;
  SchemaMerger schemas;
  MetadataMerger metadata;
  Schema schema;
  std::optional<std::string> color_remark;
  std::vector<Recall> recalls;
  std::vector<std::optional<double>> time_origins;
  Region region;
  Skipped unread;
  std::map<std::size_t, Metadata> kept;  // Of pipes, by part.
  std::vector<FileStart> file_starts;
  bool announced = false;
};

InputSet::InputSet(const Files& files, Runtime& runtime, const SizeCheck& check, Region region)
    : state_(std::make_unique<State>(files, runtime)) {
  State& state = *state_;
  state.region = std::move(region);
  std::vector<std::string> paths = list_inputs(files, &runtime.monitor);
  runtime.monitor.begin_phase("read", 0);
  std::unique_ptr<InputFile> input;
  Forecast forecast;
  if (paths.size() > 1 || files.skip_bad) {
    forecast = state.read_headers(paths);
  } else {
    input = std::make_unique<InputFile>(paths[0], state.options, runtime);
    state.unread = state.confine(*input);
    forecast.add(*input);
  }
  state.announce(forecast, check, input.get());
  state.load_all(paths, std::move(input));
  if (state.store.parts() == 0)
    throw InputError("no input could be read; the first: " + runtime.monitor.report().skipped.front().reason);
  state.region = {};  // Its polygons may be large.
  state.narrow_regridded();
  state.schema = state.schemas.result();
  state.metadata.set_texts(state.store.texts());
  if (!keeps_inputs_apart(files)) {
    state.color_remark = merge_colors(state.store, state.schema, runtime);
    state.merge_times();
  }
  state.store.convert_to(state.schema);
  for (std::size_t part = 0; part < state.store.parts(); ++part)
    state.file_starts.push_back({part_starts()[part], part_path(part)});
  if (!state.announced && check) check(state.schema, size(), 0);
}

InputSet::~InputSet() = default;

const Schema& InputSet::schema() const {
  return state_->schema;
}

std::span<const FileStart> InputSet::files() const {
  return state_->file_starts;
}

std::span<const Station> InputSet::stations() const {
  return metadata().stations;
}

std::uint64_t InputSet::size() const {
  return state_->store.size();
}

void InputSet::read(std::uint64_t first, std::span<std::byte> into) const {
  state_->store.read(first, into);
}

void InputSet::consume(std::uint64_t first, std::uint64_t count) {
  state_->store.consume(first, count);
}

std::uint64_t InputSet::unread_points() const {
  return state_->unread.points;
}

const Metadata& InputSet::metadata() const {
  return state_->metadata.result();
}

std::vector<std::string> InputSet::merge_remarks() const {
  std::vector<std::string> remarks = state_->schemas.remarks();
  if (state_->color_remark) remarks.push_back(*state_->color_remark);
  std::ranges::move(state_->metadata.remarks(), std::back_inserter(remarks));
  return remarks;
}

void InputSet::verify_unchanged() const {
  for (std::size_t part = 0; part < state_->store.parts(); ++part) state_->store.verify_unchanged(part);
}

std::span<const std::uint64_t> InputSet::part_starts() const {
  return state_->store.starts();
}

const std::string& InputSet::part_path(std::size_t part) const {
  return state_->store.path(part);
}

FileType InputSet::part_type(std::size_t part) const {
  return state_->store.type(part);
}

Schema InputSet::part_schema(std::size_t part) const {
  return state_->store.schema(part);
}

Metadata InputSet::part_metadata(std::size_t part) const {
  if (state_->recalls[part] == Recall::nothing)
    return state_->kept.contains(part) ? state_->kept[part] : Metadata();
  state_->store.verify_unchanged(part);
  InputFile input(part_path(part), state_->options, state_->runtime);
  if (state_->recalls[part] == Recall::whole_file)
    input.read_all([&](auto) { state_->runtime.monitor.advance(0); });
  Metadata metadata = input.metadata();
  metadata.texts = state_->store.texts();
  return metadata;
}

}  // namespace pointsweep
