#include "stream/formats/las/writer.h"

#include "core/storage/drain.h"
#include "stream/formats/common/adaptive_writer.h"
#include "stream/formats/common/table_writer.h"
#include "stream/formats/las/chunks/compressor.h"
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

class PlannedWriter final : public Writer {
 public:
  PlannedWriter(std::shared_ptr<const Job> job, const FieldExtremes& found)
      : job_(std::move(job)),
        plan_(job_->planner.plan(found)),
        packer_(job_->planner.schema(), plan_, job_->sink.name(), job_->runtime),
        envelope_(job_->sink, plan_, job_->planner.source(), job_->metadata, job_->count, job_->runtime) {
    if (plan_.storage == Storage::copc) {
      held_ = std::make_unique<Spool>(job_->runtime, plan_.shape.bytes());
    } else if (plan_.storage == Storage::compressed) {
      compressor_ = std::make_unique<laz::Compressor>(job_->sink, envelope_.points_offset(),
                                                      envelope_.scheme(), job_->count, job_->runtime);
    }
  }

  void write(std::span<const std::byte> rows) override {
    const std::size_t stride = packer_.block_rows() * job_->planner.schema().row_bytes();
    for (std::size_t at = 0; at < rows.size(); at += stride) {
      const auto records = packer_.pack(rows.subspan(at, std::min(stride, rows.size() - at)));
      totals_.add(records, plan_.shape);
      envelope_.see(records);
      if (held_) {
        held_->append(records);
      } else if (compressor_) {
        compressor_->write(records);
      } else {
        job_->sink.write(records);
      }
    }
  }

  void finish() override {
    if (held_) {
      copc::write_points(*held_, totals_, envelope_, job_->sink, job_->runtime);
    } else {
      envelope_.finish(totals_, compressor_
                                    ? compressor_->finish()
                                    : envelope_.points_offset() + totals_.count * plan_.shape.bytes());
    }
    packer_.report();
  }

 private:
  std::shared_ptr<const Job> job_;
  Plan plan_;
  Packer packer_;
  Envelope envelope_;
  std::unique_ptr<laz::Compressor> compressor_;
  std::unique_ptr<Spool> held_;  // The octree of COPC needs the bounds of all records.
  Totals totals_;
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
    drain(spool_, job_->runtime, [&](std::span<const std::byte> rows) { writer.write(rows); });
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
