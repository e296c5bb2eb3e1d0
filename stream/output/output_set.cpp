#include "stream/output/output_set.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <deque>
#include <filesystem>
#include <set>
#include <vector>

#include "core/system/machine.h"
#include "core/system/output_group.h"
#include "core/system/paths.h"
#include "core/system/places.h"
#include "pointsweep/error.h"
#include "stream/formats/common/adaptive_writer.h"
#include "stream/formats/common/column_names.h"
#include "stream/formats/common/deferring.h"
#include "stream/formats/sinks.h"
#include "stream/input/listing.h"
#include "stream/input/row_converter.h"
#include "stream/output/extreme_rows.h"
#include "stream/output/mesh_guard.h"
#include "stream/output/output_metadata.h"
#include "stream/output/tiled_rows.h"

namespace pointsweep {
namespace {

/// The type of outputs in a folder that do not keep their input's, with `path` as their extensions.
Destination chosen_extensions(const Files& files) {
  std::string extensions = files.write.format.empty() ? "ply" : files.write.format;
  const FileType type = output_type("", {.format = extensions});
  if (!extensions.starts_with('.')) extensions.insert(0, 1, '.');
  if (type.format->name == "copc") extensions = ".copc.laz" + type.name().substr(type.format->name.size());
  // Such a file is of use only to programs that go by the extension.
  if (const std::size_t at = extensions.find("-float"); at != std::string::npos)
    extensions.erase(at, std::string_view("-float").size());
  return {extensions, type};
}

bool keeps_type(const FileType& own, const Files& files) {
  return files.write.format.empty() && (own.format == nullptr || own.format->open_writer != nullptr);
}

/// Where an input goes in an output folder. It keeps its name and its type, unless the options name
/// another or its format is only read.
Destination destination_of(const std::string& input, const FileType& own, const Files& files) {
  const std::string_view name = file_name_of(input);
  if (keeps_type(own, files)) return {join_path(files.output, name), own};
  const Destination chosen = chosen_extensions(files);
  return {join_path(files.output, strip_extensions(name)) + chosen.path, chosen.type};
}

/// Likewise the extensions and the type of all tiles follow the first input.
Destination tile_extensions(std::string_view input, const FileType& own, const Files& files) {
  if (!keeps_type(own, files)) return chosen_extensions(files);
  if (type_of_path(input).format != own.format) return {"." + own.name(), own};
  return {std::string(input.substr(strip_extensions(input).size())), own};
}

void refuse_shared_names(std::size_t count, const std::function<std::string(std::size_t)>& input,
                         const std::function<FileType(std::size_t)>& type, const Files& files) {
  std::vector<std::pair<std::string, std::size_t>> outputs(count);
  for (std::size_t i = 0; i < count; ++i) outputs[i] = {destination_of(input(i), type(i), files).path, i};
  std::ranges::sort(outputs);
  const auto twin = std::ranges::adjacent_find(outputs, {}, &std::pair<std::string, std::size_t>::first);
  if (twin == outputs.end()) return;
  throw UsageError(
      fmt::format("{} and {} would both be written to {}; rename one, or merge them into one file",
                  input(twin[0].second), input(twin[1].second), twin->first));
}

/// The input's own fields in their own types, then the computed ones. Fields that only other inputs
/// have are left out.
Schema own_schema(const Schema& own, const RowStream& rows, const CloudCrs& place) {
  Schema schema;
  for (const Field& field : own.fields()) {
    const Field* source = source_of(field.name, rows.schema(), own);
    if (source == nullptr || (source->name != field.name && rows.is_computed(*source)))
      continue;  // It was dropped.
    const Field& merged = *source;
    const bool replaced = rows.is_computed(merged) && !(is_integer(merged.type) && is_integer(field.type));
    schema.add((is_coordinate(field.name) ? place.is_relocated() : replaced) ? merged : field);
  }
  for (const Field& field : rows.schema().fields()) {
    if (rows.is_computed(field) && own.find(field.name) == nullptr) schema.add(field);
  }
  return schema;
}

/// Whether a stream of one part has all of the inputs' rows, in their order.
bool has_same_rows(const InputSet& inputs, const RowStream& rows) {
  return rows.keeps_order() && rows.count(0) == inputs.size();
}

/// Of one input's own output.
OutputHeader part_header(std::size_t part, const Destination& to, const InputSet& inputs,
                         const RowStream& rows, const CloudCrs& place, Monitor& monitor) {
  const std::span<const std::uint64_t> starts = inputs.part_starts();
  const std::uint64_t end = part + 1 < starts.size() ? starts[part + 1] : inputs.size();
  const bool keeps_rows = rows.keeps_order() && rows.count(part) == end - starts[part];
  refuse_to_destroy_mesh(inputs, part, to.path, *to.type.format, keeps_rows);
  return {own_schema(inputs.part_schema(part), rows, place),
          surviving(relocated(inputs.part_metadata(part), starts[part], inputs.crs(), place), keeps_rows,
                    monitor),
          rows.count(part), [&rows] { return rows.bounds(); }};
}

/// Of all inputs as one cloud.
OutputHeader merged_header(const Files& files, const InputSet& inputs, const RowStream& rows,
                           const CloudCrs& place, Monitor& monitor) {
  for (const std::string& remark : inputs.merge_remarks()) monitor.warn(remark);
  return {rows.schema(),
          surviving(relocated(inputs.metadata(), 0, inputs.crs(), place),
                    files.tile == 0 && has_same_rows(inputs, rows), monitor),
          rows.count(0), [&rows] { return rows.bounds(); }};
}

/// The names of the inputs that lie in a folder.
std::set<std::string> inputs_in(const std::string& folder, const InputSet& inputs) {
  std::set<std::string> names;
  for (std::size_t part = 0; part < inputs.part_starts().size(); ++part) {
    const std::string& path = inputs.part_path(part);
    std::error_code ignored;
    if (path != "-" && std::filesystem::equivalent(folder_of(path), folder, ignored))
      names.emplace(file_name_of(path));
  }
  return names;
}

/// Writes the parts of a stream to a folder, in order. A file whose writer defers its work stays open until
/// that is done, while the next ones are written.
class FolderWriter {
 public:
  FolderWriter(const Files& files, const InputSet& inputs, RowStream& rows, const CloudCrs& place,
               Runtime& runtime)
      : files_(files),
        inputs_(inputs),
        rows_(rows),
        place_(place),
        runtime_(runtime),
        block_(runtime.charge("a block of output")),
        backlog_("compress", runtime.threads, runtime.memory.working_share() / 3) {}

  void write() {
    // A later part's writer may ask, and by then the stream can no longer tell.
    if (needs_bounds()) bounds_ = rows_.bounds();
    advance_to(0);
    rows_.drain([&](std::size_t part, std::span<const std::byte> rows) {
      advance_to(part);
      write_rows(rows);
    });
    advance_to(inputs_.part_starts().size() - 1);
    backlog_.finish_all();
    close_finished();
    inputs_.verify_unchanged();
    group_.commit();
  }

 private:
  struct OpenPart {
    explicit OpenPart(const std::string& path, Monitor& monitor)
        : file(path, &monitor, OutputFile::Leftovers::ignore) {}

    OutputFile file;
    std::size_t row_bytes = 0;
    std::optional<RowConverter> converter;
    std::unique_ptr<Writer> writer;
    bool is_deferred = false;
    std::uint64_t last_entry = 0;  ///< Its work is done when the backlog has finished so many.
  };

  Destination destination(std::size_t part) const {
    return destination_of(inputs_.part_path(part), inputs_.part_type(part), files_);
  }

  bool needs_bounds() const {
    for (std::size_t part = 0; part < inputs_.part_starts().size(); ++part) {
      const auto needs = destination(part).type.format->needs_bounds;
      if (needs != nullptr && needs(own_schema(inputs_.part_schema(part), rows_, place_))) return true;
    }
    return false;
  }

  void advance_to(std::size_t part) {
    for (; opened_ <= part; ++opened_) {
      if (!open_.empty() && (!open_.back().is_deferred || open_.size() > most_open_)) backlog_.finish_all();
      close_finished();
      open_part(opened_);
    }
  }

  void open_part(std::size_t part) {
    const Destination to = destination(part);
    OutputHeader header = part_header(part, to, inputs_, rows_, place_, runtime_.monitor);
    header.bounds = [this] { return bounds_.value(); };
    OpenPart& output = open_.emplace_back(to.path, runtime_.monitor);
    output.row_bytes = header.schema.row_bytes();
    RowConversion conversion{rows_.schema().row_bytes()};
    if (header.schema != rows_.schema()) {
      conversion.convert = std::bind_front(&RowConverter::convert,
                                           &output.converter.emplace(rows_.schema(), header.schema, to.path));
    }
    output.writer = open_writer(output.file, to.type, header, files_.write, runtime_);
    auto* deferring = dynamic_cast<DeferringWriter*>(output.writer.get());
    output.is_deferred = deferring != nullptr && deferring->defer_to(backlog_, conversion);
    if (!output.is_deferred) backlog_.finish_all();  // Its memory is this writer's.
  }

  void write_rows(std::span<const std::byte> rows) {
    OpenPart& output = open_.back();
    if (output.is_deferred || !output.converter) {
      output.writer->write(rows);
      output.last_entry = backlog_.added();
      return;
    }
    const std::size_t merged_bytes = rows_.schema().row_bytes();
    const std::size_t step = (mebibyte / merged_bytes + 1) * merged_bytes;
    for (std::size_t at = 0; at < rows.size(); at += step) {
      const std::span<const std::byte> some = rows.subspan(at, std::min(step, rows.size() - at));
      block_.resize(some.size() / merged_bytes * output.row_bytes);
      output.converter->convert(some, block_.data());
      output.writer->write(block_);
    }
  }

  /// All open parts have their rows.
  void close_finished() {
    for (; !open_.empty() && open_.front().last_entry <= backlog_.finished(); open_.pop_front()) {
      open_.front().writer->finish();
      open_.front().writer.reset();
      group_.add(std::move(open_.front().file));
      runtime_.monitor.advance(0);
    }
  }

  const Files& files_;
  const InputSet& inputs_;
  RowStream& rows_;
  const CloudCrs& place_;
  Runtime& runtime_;
  OutputGroup group_;
  std::optional<Box> bounds_;
  std::size_t opened_ = 0;
  const std::size_t most_open_ =
      std::min<std::uint64_t>(4 * std::size_t{runtime_.threads}, open_file_limit() / 8);
  Buffer<std::byte> block_;
  Backlog backlog_;
  std::deque<OpenPart> open_;
};

}  // namespace

bool is_output_folder(const std::string& output) {
  return output.ends_with('/') || (output != "-" && examine(output).kind == PathKind::folder);
}

Destination destination_for(const std::string& input, const FileType& own, const Files& files) {
  if (!is_output_folder(files.output)) return {files.output, output_type(files.output, files.write)};
  return files.tile == 0 ? destination_of(input, own, files) : tile_extensions(input, own, files);
}

LoneOutput lone_output(const Files& files, const InputSet& inputs, const RowStream& rows,
                       const CloudCrs& place, Monitor& monitor) {
  const Destination to = destination_for(inputs.part_path(0), inputs.part_type(0), files);
  if (is_output_folder(files.output)) return {to, part_header(0, to, inputs, rows, place, monitor)};
  const std::size_t parts = inputs.part_starts().size();
  for (std::size_t part = 0; part < parts; ++part)
    refuse_to_destroy_mesh(inputs, part, to.path, *to.type.format, parts == 1 && has_same_rows(inputs, rows));
  return {to, merged_header(files, inputs, rows, place, monitor)};
}

std::string default_scratch_folder(const std::string& output) {
  return is_output_folder(output) ? output : folder_of(output_target(output));
}

struct OutputSet::State {
  bool is_per_input() const { return folder && files.tile == 0; }

  void check_input_names() const {
    if (std::ranges::count(files.inputs, "-") > 0)
      throw UsageError("standard input has no name to give an output in a folder; name a file with -o");
    const std::vector<std::string> paths = list_inputs(files, nullptr);
    refuse_shared_names(
        paths.size(), [&](std::size_t i) { return paths[i]; },
        [&](std::size_t i) { return input_type(paths[i], files.read); }, files);
    for (const std::string& path : paths) {
      const std::string target =
          output_target(destination_of(path, input_type(path, files.read), files).path);
      if (!target.empty()) require_replaceable(target);
    }
  }

  void prepare_folder() {
    if (files.tile == 0) check_input_names();
    chosen_extensions(files);  // A wrong format shows now.
    folder.emplace(files.output);
    remove_leftovers(files.output);
    File::scratch(files.output);  // Fails now if the folder takes no files.
  }

  void write_folder(const InputSet& inputs, RowStream& rows, const CloudCrs& place) {
    refuse_shared_names(
        inputs.part_starts().size(), [&](std::size_t i) { return inputs.part_path(i); },
        [&](std::size_t i) { return inputs.part_type(i); }, files);
    FolderWriter(files, inputs, rows, place, runtime).write();
    folder->keep();
  }

  void write_tiles(const InputSet& inputs, RowStream& rows, const CloudCrs& place) {
    const Destination to = tile_extensions(inputs.part_path(0), inputs.part_type(0), files);
    // What is true of every tile is then said once.
    const std::string pattern = join_path(files.output, "*" + to.path);
    OutputHeader header = merged_header(files, inputs, rows, place, runtime.monitor);
    TiledRows tiles(rows.schema(), files.tile, pattern, runtime);
    ExtremeRows extremes(header, *to.type.format, files.write, runtime);
    rows.drain([&](std::size_t, std::span<const std::byte> some) {
      tiles.add(some);
      extremes.add(some);
    });
    OutputGroup group;
    std::set<std::string> staying = inputs_in(files.output, inputs);
    while (const std::optional<TiledRows::Tile> tile = tiles.next()) {
      header.count = tile->count;
      header.bounds = [&] { return tile->bounds; };
      const std::string name = tiles.name_of(*tile) + to.path;
      staying.erase(name);
      OutputFile output(join_path(files.output, name), &runtime.monitor, OutputFile::Leftovers::ignore);
      const std::unique_ptr<Writer> writer =
          open_writer(output, to.type, header, files.write, runtime, pattern);
      allow_for(*writer, extremes.rows());
      tiles.drain(*tile, [&](std::span<const std::byte> some) { writer->write(some); });
      writer->finish();
      group.add(std::move(output));
    }
    inputs.verify_unchanged();
    group.commit();
    folder->keep();
    if (staying.empty()) return;
    runtime.monitor.warn(fmt::format(
        "{}: {} of the inputs, such as {}, stay beside the tiles, so the folder has their points twice",
        files.output, staying.size(), *staying.begin()));
  }

  void write_file(const InputSet& inputs, RowStream& rows, const CloudCrs& place) {
    const OutputHeader header = lone_output(files, inputs, rows, place, runtime.monitor).header;
    const std::unique_ptr<Writer> writer = open_writer(*file, type, header, files.write, runtime);
    rows.drain([&](std::size_t, std::span<const std::byte> some) { writer->write(some); });
    writer->finish();
    file->sync();
    inputs.verify_unchanged();
    file->commit();
  }

  Files files;
  Runtime& runtime;
  FileType type;
  std::optional<OutputFile> file;
  std::optional<NewFolders> folder;
};

OutputSet::OutputSet(const Files& files, Runtime& runtime) : state_(new State{files, runtime}) {
  if (files.tile != 0 && !(files.tile > 0 && std::isfinite(files.tile)))
    throw UsageError(fmt::format("--tile must be a number above 0, not {}", files.tile));
  if (is_output_folder(files.output)) {
    state_->prepare_folder();
    return;
  }
  if (files.tile != 0)
    throw UsageError("--tile writes many files; end the output's name with / to make it a folder");
  if (files.skip_bad)
    throw UsageError(
        "--skip-bad needs one output per input; end the output's name with / to make it a folder");
  input_type("", files.read);
  if (!files.output.empty()) state_->type = output_type(files.output, files.write);
  state_->file.emplace(files.output, &runtime.monitor);
}

OutputSet::~OutputSet() = default;

std::span<const std::uint64_t> OutputSet::part_starts(const InputSet& inputs) const {
  return state_->is_per_input() ? inputs.part_starts() : inputs.part_starts().first(1);
}

std::string OutputSet::disk_folder() const {
  if (state_->folder) return state_->files.output;
  return state_->file->target().empty() ? "" : folder_of(state_->file->target());
}

void OutputSet::write(const InputSet& inputs, RowStream& rows, const CloudCrs& place) {
  if (state_->files.tile != 0) return state_->write_tiles(inputs, rows, place);
  state_->folder ? state_->write_folder(inputs, rows, place) : state_->write_file(inputs, rows, place);
}

}  // namespace pointsweep
