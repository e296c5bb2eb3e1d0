// The first phase: an input's rows, cut into blocks.
#include <algorithm>
#include <optional>

#include "core/base/scalar.h"
#include "stream/formats/common/seeking.h"
#include "stream/formats/sources.h"
#include "stream/input/input_set.h"
#include "stream/input/row_access.h"
#include "stream/job/block_cutter.h"
#include "stream/job/task.h"

namespace pointsweep::job {
namespace {

constexpr std::size_t sample_points = 256;
constexpr const char* purpose = "cutting rows into blocks";

/// The rows of one input from some row on. An input that can start there is decoded as it is read.
class SliceReader {
 public:
  SliceReader(const std::string& path, const ReadOptions& options, std::uint64_t first, Runtime& runtime)
      : file_(std::in_place, path, options, runtime), next_(first) {
    auto* seeking = file_->is_plain() ? dynamic_cast<Seeking*>(&file_->reader()) : nullptr;
    if (seeking == nullptr) {
      file_.reset();
      set_.emplace(Files{.inputs = {path}, .read = options}, runtime);
      schema_ = set_->schema();
      metadata_ = set_->metadata();
      size_ = set_->size();
      return;
    }
    schema_ = file_->reader().schema();
    metadata_ = file_->metadata();
    size_ = file_->reader().count().value();
    if (first > size_) fail_changed(path);
    seeking->start_at(first);
  }

  const Schema& schema() const { return schema_; }
  const Metadata& metadata() const { return metadata_; }
  /// Of the whole input.
  std::uint64_t size() const { return size_; }

  void read(std::span<std::byte> rows) {
    const std::uint64_t count = rows.size() / schema_.row_bytes();
    if (set_) {
      set_->read(next_, rows);
      set_->consume(std::exchange(next_, next_ + count), count);
    }
    while (file_ && !rows.empty()) {
      const std::size_t some = file_->reader().read(rows);
      ensure(some > 0, "a reader has fewer rows than it counts");
      rows = rows.subspan(some * schema_.row_bytes());
    }
  }

 private:
  std::optional<InputFile> file_;
  std::optional<InputSet> set_;
  Schema schema_;
  Metadata metadata_;
  std::uint64_t size_ = 0;
  std::uint64_t next_;
};

class ChunkWriter {
 public:
  ChunkWriter(SliceReader& source, PieceHead& head, PieceWriter& writer, Runtime& runtime)
      : source_(source),
        schema_(source.schema()),
        head_(head),
        writer_(writer),
        rows_(runtime.charge(purpose)),
        cutter_(runtime.charge(purpose)),
        block_(runtime.charge(purpose)) {}

  /// `stride` is that of the sample.
  void add(Block block, std::uint32_t count, std::uint64_t stride) {
    rows_.resize(count * schema_.row_bytes());
    source_.read(rows_);
    find_extremes();
    cutter_.cut(schema_, rows_);
    head_.account.non_finite_points += count - cutter_.finite();
    for (; next_sample_ < cutter_.finite(); next_sample_ += stride) {
      const std::byte* drawn = &rows_[cutter_.numbers()[next_sample_] * schema_.row_bytes()];
      head_.findings.sample.insert(head_.findings.sample.end(),
                                   {schema_.find("x")->get(drawn), schema_.find("y")->get(drawn)});
    }
    next_sample_ -= cutter_.finite();
    write_blocks(block);
  }

 private:
  void write_blocks(Block block) {
    const std::size_t bytes = schema_.row_bytes();
    for (std::uint32_t first = 0; const std::uint32_t last : cutter_.ends()) {
      const auto numbers = cutter_.numbers().subspan(first, last - first);
      block_.resize(numbers.size() * bytes);
      for (std::size_t i = 0; i < numbers.size(); ++i)
        copy_short(&block_[i * bytes], &rows_[numbers[i] * bytes], bytes);
      writer_.add(block, schema_, std::as_bytes(numbers), block_);
      ++block.number;
      first = last;
    }
  }

  /// A merge may move any integer to another grid, and then needs its range.
  void find_extremes() {
    const std::size_t bytes = schema_.row_bytes();
    std::string& extremes = head_.findings.extremes;
    const std::string_view first_row(reinterpret_cast<const char*>(rows_.data()), bytes);
    if (extremes.empty()) extremes.append(first_row).append(first_row);
    const std::size_t step = 256 * bytes;
    for (std::size_t start = 0; start < rows_.size(); start += step) {
      const std::size_t end = std::min(start + step, rows_.size());
      for (const Field& field : schema_.fields()) {
        if (!is_integer(field.type)) continue;
        std::byte* ends = reinterpret_cast<std::byte*>(extremes.data()) + field.position;
        with_type(field.type, [&, values = rows_.data() + field.position]<class T>(T) {
          T least = load<T>(ends);
          T greatest = load<T>(ends + bytes);
          for (std::size_t at = start; at < end; at += bytes) {
            least = std::min(least, load<T>(values + at));
            greatest = std::max(greatest, load<T>(values + at));
          }
          store(ends, least);
          store(ends + bytes, greatest);
        });
      }
    }
  }

  SliceReader& source_;
  const Schema& schema_;
  PieceHead& head_;
  PieceWriter& writer_;
  Buffer<std::byte> rows_;
  BlockCutter cutter_;
  Buffer<std::byte> block_;
  std::uint64_t next_sample_ = 0;
};

}  // namespace

TaskResult survey(const Task& task, Runtime& runtime) {
  const Plan& plan = task.plan;
  const Slice& slice = plan.slices[task.number];
  const PlannedInput& input = plan.inputs[slice.input];
  const std::string path = task.result_path(Task::name_of(0, task.number));
  PieceHead head{.key = digest_of(plan.version, input.key, input.stamp, plan.request.files.read, slice.first,
                                  slice.most)};
  if (const auto found = find_piece(path, head.key, task.is_suspect, runtime)) return {found->account, true};

  SliceReader rows(input.path, plan.request.files.read, slice.first, runtime);
  plan.verify_input(slice.input);
  const std::uint64_t count = std::min(slice.most, rows.size() - slice.first);
  std::uint32_t chunk_rows = most_chunk_rows;
  while (chunk_rows > 1 && chunk_rows * rows.schema().row_bytes() > 8 * mebibyte) chunk_rows /= 2;
  PieceWriter writer(path, runtime);
  ChunkWriter chunks(rows, head, writer, runtime);
  runtime.monitor.begin_phase("survey", count);
  for (std::uint64_t first = slice.first; first < slice.first + count; first += chunk_rows) {
    const auto some =
        static_cast<std::uint32_t>(std::min<std::uint64_t>(chunk_rows, slice.first + count - first));
    chunks.add({.input = input.key, .chunk = static_cast<std::uint32_t>(first / chunk_rows)}, some,
               count / sample_points + 1);
    runtime.monitor.advance(some);
  }
  plan.verify_input(slice.input);
  head.lineage.schema = rows.schema();
  head.findings.crs = rows.metadata().crs;
  head.findings.has_texts = !rows.metadata().text_fields.empty();
  head.findings.has_stations = !rows.metadata().stations.empty();
  head.account.points_in = count;
  head.account.take(runtime.monitor.report());
  writer.commit(head);
  return {head.account};
}

}  // namespace pointsweep::job
