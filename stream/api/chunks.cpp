#include <algorithm>
#include <array>
#include <optional>

#include "core/storage/drain.h"
#include "core/system/paths.h"
#include "pointsweep/arrays.h"
#include "stream/api/table_source.h"
#include "stream/api/tuned_run.h"
#include "stream/arrays/array_sink.h"
#include "stream/formats/sources.h"
#include "stream/input/chosen_rows.h"
#include "stream/input/input_set.h"
#include "stream/input/listing.h"
#include "stream/input/text_warning.h"
#include "stream/pipeline/final_rows.h"
#include "stream/restore/row_streams.h"

namespace pointsweep {
namespace {

Schema chosen_fields(const Schema& schema, const WantedColumns& columns, Runtime& runtime) {
  static constexpr std::array<std::uint64_t, 1> whole{0};
  const Table none{schema};
  TableSource source(none);
  return final_rows(copied_rows(source, whole, runtime), {}, {columns.keep, columns.drop}, runtime)->schema();
}

/// Cuts the rows of one file after another into chunks.
class Chunker {
 public:
  Chunker(std::size_t points, const std::string& where, const WantedColumns& columns,
          const std::function<void(Arrays)>& take, Runtime& runtime)
      : points_(points),
        where_(where),
        columns_(columns),
        take_(take),
        runtime_(runtime),
        chosen_(runtime.charge("the chosen points")) {}

  void begin_file(const Schema& schema, Metadata metadata, std::optional<std::uint64_t> count) {
    schema_ = schema;
    wanted_ = chosen_fields(schema, columns_, runtime_);
    starts_.push_back({runtime_.monitor.report().points_in});
    if (!where_.empty()) condition_.emplace(where_, schema_, starts_);
    warn_of_text_in(where_, metadata, runtime_.monitor);
    // These go by the numbers that the points have in the whole file.
    metadata.grid.reset();
    metadata.mesh.reset();
    metadata.stations.clear();
    metadata_ = std::move(metadata);
    // A count is only what a header claims, so room beyond this is taken as the points come.
    constexpr std::uint64_t most_expected = 1 << 24;
    expected_ = std::min<std::uint64_t>({points_, count.value_or(most_expected), most_expected});
    runtime_.monitor.begin_phase("read", count.value_or(0));
  }

  void add(std::span<const std::byte> rows) {
    const std::size_t row_bytes = schema_.row_bytes();
    const std::size_t count = rows.size() / row_bytes;
    std::uint64_t& rows_read = runtime_.monitor.report().points_in;
    if (condition_) {
      chosen_.clear();
      append_chosen(*condition_, rows_read, rows, row_bytes, chosen_);
      rows = chosen_;
    }
    rows_read += count;
    while (!rows.empty()) {
      ArraySink& sink = sink_ ? *sink_ : sink_.emplace(schema_, wanted_, expected_);
      const std::size_t bytes = std::min(rows.size() / row_bytes, points_ - sink.size()) * row_bytes;
      sink.append(rows.first(bytes));
      rows = rows.subspan(bytes);
      if (sink.size() == points_) hand_over();
    }
    runtime_.monitor.advance(count);
  }

  void end_file() {
    hand_over();
    metadata_ = {};
  }

 private:
  void hand_over() {
    if (!sink_) return;
    runtime_.monitor.report().points_out += sink_->size();
    take_(sink_->finish(metadata_, runtime_));
    sink_.reset();
  }

  std::size_t points_;
  const std::string& where_;
  const WantedColumns& columns_;
  const std::function<void(Arrays)>& take_;
  Runtime& runtime_;
  std::vector<FileStart> starts_;
  Buffer<std::byte> chosen_;

  // Of the present file.
  Schema schema_;
  Schema wanted_;
  Metadata metadata_;
  std::optional<RowExpression> condition_;
  std::size_t expected_ = 0;
  std::optional<ArraySink> sink_;
};

/// Chunks leave as the file is decoded. Returns false, having done nothing, for a format with texts: which
/// columns have any is known only at its end.
bool stream_chunks(const std::string& path, const ReadOptions& options, Chunker& chunker, Runtime& runtime) {
  const Format* named = input_type(path, options).format;
  const bool can_reopen = path != "-" && examine(path).kind == PathKind::file;
  if (!can_reopen && (named == nullptr || named->holds_text)) return false;
  InputFile input(path, options, runtime);
  if (input.type().format->holds_text) return false;
  chunker.begin_file(input.reader().schema(), input.metadata(), input.reader().count());
  input.read_all([&](std::span<const std::byte> rows) { chunker.add(rows); });
  chunker.end_file();
  return true;
}

void spool_chunks(const std::string& path, const ReadOptions& options, Chunker& chunker, Runtime& runtime) {
  InputSet input({.inputs = {path}, .read = options}, runtime);
  chunker.begin_file(input.schema(), input.metadata(), input.size());
  drain(input, runtime, [&](std::span<const std::byte> rows) { chunker.add(rows); });
  input.verify_unchanged();
  chunker.end_file();
}

}  // namespace

void read_chunks(const Files& files, std::size_t points, const std::string& where,
                 const WantedColumns& columns, const std::function<void(Arrays)>& take,
                 const Settings& settings, Report& report) {
  report = {};
  if (points == 0) throw UsageError("a chunk must have 1 point or more");
  if (!where.empty()) const Expression parsed(where);
  with_runtime(settings, {}, "", report, [&](Runtime& runtime) {
    Chunker chunker(points, where, columns, take, runtime);
    for (const std::string& path : list_inputs(files, &runtime.monitor)) {
      if (!stream_chunks(path, files.read, chunker, runtime))
        spool_chunks(path, files.read, chunker, runtime);
    }
  });
}

}  // namespace pointsweep
