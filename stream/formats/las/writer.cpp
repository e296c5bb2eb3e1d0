#include "stream/formats/las/writer.h"

#include <optional>

#include "core/base/scalar.h"
#include "core/storage/drain.h"
#include "stream/formats/common/adaptive_writer.h"
#include "stream/formats/common/divisible.h"
#include "stream/formats/common/table_writer.h"
#include "stream/formats/las/chunk_writer.h"
#include "stream/formats/las/copc/writer.h"
#include "stream/formats/las/envelope.h"
#include "stream/formats/las/packer.h"

namespace pointsweep::las {
namespace {

/// What is known of a file before its rows are.
struct Job {
  ByteSink& sink;
  Planner planner;
  Metadata metadata;
  std::uint64_t count;
  Runtime& runtime;
};

/// The summary of a portion is lists of plain values, each after its length.
template <class T>
std::string as_summary(const std::vector<T>& values) {
  const std::uint64_t count = values.size();
  return std::string(text_of(raw_bytes(count))).append(text_of(std::as_bytes(std::span(values))));
}

template <class T>
std::vector<T> take_from_summary(std::string_view& summary) {
  std::vector<T> values(load<std::uint64_t>(bytes_of(summary).data()));
  summary.remove_prefix(sizeof(std::uint64_t));
  ensure(values.size() * sizeof(T) <= summary.size(), "the summary of a portion ends too soon");
  for (T& value : values) {
    value = load<T>(bytes_of(summary).data());
    summary.remove_prefix(sizeof(T));
  }
  return values;
}

class PlannedWriter final : public Writer, public DeferringWriter, public Divisible {
 public:
  PlannedWriter(std::shared_ptr<const Job> job, const FieldExtremes& found)
      : job_(std::move(job)),
        plan_(job_->planner.plan(found)),
        packer_(job_->planner.schema(), plan_, job_->sink.name(), job_->runtime),
        envelope_(job_->sink, plan_, job_->planner.source(), job_->metadata, job_->count, job_->runtime) {
    if (plan_.storage == Storage::copc) {
      held_ = std::make_unique<Spool>(job_->runtime, plan_.shape.bytes());
    } else if (plan_.storage == Storage::compressed) {
      chunks_.emplace(ChunkWriter::Target{job_->sink, packer_, envelope_, totals_}, job_->count,
                      job_->runtime);
    }
  }

  bool defer_to(Backlog& backlog, const RowConversion& conversion) override {
    return chunks_ && chunks_->defer_to(backlog, conversion);
  }

  void write(std::span<const std::byte> rows) override {
    if (chunks_) return chunks_->write(rows);
    const std::size_t stride = packer_.block_rows() * job_->planner.schema().row_bytes();
    if (rows.size() > 2 * stride && job_->runtime.threads > 1) return pack_side_by_side(rows, stride);
    for (std::size_t at = 0; at < rows.size(); at += stride) {
      const auto records = packer_.pack(rows.subspan(at, std::min(stride, rows.size() - at)));
      totals_.add(records, plan_.shape);
      envelope_.see(records);
      put(records);
    }
  }

  void finish() override {
    if (held_) {
      copc::write_points(*held_, totals_, envelope_, job_->sink, job_->runtime);
    } else {
      envelope_.finish(totals_, chunks_ ? chunks_->finish()
                                        : envelope_.points_offset() + totals_.count * plan_.shape.bytes());
    }
    packer_.report();
  }

  std::uint64_t grain() const override {
    // A point that is left out would shift all later chunks.
    if (held_ || packer_.may_drop_rows()) return 0;
    return chunks_ ? envelope_.scheme().chunk_points : 1;
  }

  void begin_portion() override {
    if (chunks_) chunks_->begin_portion();
  }

  std::string end_portion() override {
    const std::string sizes =
        chunks_ ? as_summary(chunks_->end_portion()) : "";  // It completes the accounts.
    return as_summary(std::vector{totals_}) + as_summary(envelope_.ranges().found()) +
           as_summary(packer_.errors()) + sizes;
  }

  void add_portion(std::string_view summary) override {
    totals_.add(take_from_summary<Totals>(summary).at(0));
    envelope_.ranges().add_found(take_from_summary<ExtraRanges::Found>(summary));
    packer_.add(take_from_summary<double>(summary));
    if (chunks_) chunks_->add_portion(take_from_summary<std::uint32_t>(summary));
  }

 private:
  void put(std::span<const std::byte> records) { held_ ? held_->append(records) : job_->sink.write(records); }

  void pack_side_by_side(std::span<const std::byte> rows, std::size_t stride) {
    struct Packed {
      ExtraRanges ranges;
      std::optional<Packer> packer;
      std::span<const std::byte> records;
      Totals totals;
    };
    // Each block holds its memory until it is written.
    Backlog backlog("pack", std::min(job_->runtime.threads, 4U), unlimited_memory);
    for (std::size_t at = 0; at < rows.size(); at += stride) {
      const auto block = std::make_shared<Packed>(Packed{envelope_.ranges()});
      const auto pack = [this, block, some = rows.subspan(at, std::min(stride, rows.size() - at))] {
        block->records = block->packer.emplace(packer_.twin()).pack(some);
        block->totals.add(block->records, plan_.shape);
        block->ranges.add(block->records);
      };
      const auto write = [this, block] {
        totals_.add(block->totals);
        envelope_.ranges().add_found(block->ranges.found());
        packer_.add(*block->packer);
        put(block->records);
      };
      backlog.add({pack, write});
    }
    backlog.finish_all();
  }

  std::shared_ptr<const Job> job_;
  Plan plan_;
  Packer packer_;
  Envelope envelope_;
  std::unique_ptr<Spool> held_;  // The octree of COPC needs the bounds of all records.
  Totals totals_;
  std::optional<ChunkWriter> chunks_;
};

/// Holds the rows back until their values have settled the layout of the records.
class MeasuringWriter final : public AdaptiveWriter {
 public:
  MeasuringWriter(std::shared_ptr<const Job> job, std::span<const std::string> doubtful)
      : job_(std::move(job)),
        found_(job_->planner.schema(), doubtful),
        spool_(job_->runtime, job_->planner.schema().row_bytes()),
        block_rows_(std::max<std::size_t>(1, 256 * kibibyte / spool_.record_bytes())) {}

  void allow_for(std::span<const std::byte> rows) override { found_.add(rows); }

  void write(std::span<const std::byte> rows) override {
    const std::size_t stride = block_rows_ * spool_.record_bytes();
    for (std::size_t at = 0; at < rows.size(); at += stride) {
      const auto block = rows.subspan(at, std::min(stride, rows.size() - at));
      found_.add(block);
      spool_.append(block);
    }
  }

  void finish() override {
    PlannedWriter writer(job_, found_);
    drain(
        spool_, job_->runtime, [&](std::span<const std::byte> rows) { writer.write(rows); }, 2 * mebibyte);
    writer.finish();
  }

 private:
  std::shared_ptr<const Job> job_;
  FieldExtremes found_;
  Spool spool_;
  std::size_t block_rows_;
};

std::unique_ptr<Writer> open_writer(ByteSink& sink, const OutputHeader& header, Storage storage,
                                    const WriteOptions& options, Runtime& runtime) {
  const auto job =
      std::make_shared<const Job>(Job{sink, Planner(header, storage, options, sink.name(), runtime.monitor),
                                      header.metadata, header.count, runtime});
  const Details* source = job->planner.source();
  warn_of_lost_metadata(sink, "LAS", header, {.notes = true, .details = source != nullptr}, runtime.monitor);
  const std::vector<std::string> doubtful = job->planner.doubtful_fields();
  if (!doubtful.empty()) return std::make_unique<MeasuringWriter>(job, doubtful);
  return std::make_unique<PlannedWriter>(job, FieldExtremes(header.schema, {}));
}

}  // namespace

std::unique_ptr<Writer> open_plain_writer(ByteSink& sink, const OutputHeader& header,
                                          const WriteOptions& options, Runtime& runtime) {
  return open_writer(sink, header, Storage::plain, options, runtime);
}

std::unique_ptr<Writer> open_compressing_writer(ByteSink& sink, const OutputHeader& header,
                                                const WriteOptions& options, Runtime& runtime) {
  return open_writer(sink, header, Storage::compressed, options, runtime);
}

std::unique_ptr<Writer> open_copc_writer(ByteSink& sink, const OutputHeader& header,
                                         const WriteOptions& options, Runtime& runtime) {
  return open_writer(sink, header, Storage::copc, options, runtime);
}

}  // namespace pointsweep::las
