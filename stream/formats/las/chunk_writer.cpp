#include "stream/formats/las/chunk_writer.h"

#include <algorithm>
#include <string>
#include <utility>

#include "core/storage/drain.h"
#include "pointsweep/error.h"
#include "stream/formats/las/chunks/chunk_coder.h"

namespace pointsweep::las {
namespace {

constexpr const char* chunk_purpose = "the points of LAZ chunks";
constexpr std::size_t least_blob_bytes = 16 * kibibyte;
constexpr std::size_t most_blob_bytes = 64 * BlobStore::page_bytes;

class SpoolSink final : public ByteSink {
 public:
  SpoolSink(Spool& spool, const std::string& name) : spool_(spool), name_(name) {}

  const std::string& name() const override { return name_; }
  void write(std::span<const std::byte> bytes) override { spool_.append(bytes); }
  void overwrite(std::uint64_t /*offset*/, std::span<const std::byte> /*bytes*/) override {
    ensure(false, "a chunk is overwritten");
  }

 private:
  Spool& spool_;
  const std::string& name_;
};

}  // namespace

/// One chunk on its way.
struct ChunkWriter::Parcel {
  Parcel(std::size_t row_bytes, ExtraRanges no_ranges, Runtime& runtime)
      : rows(runtime, row_bytes, BlobStore::Use::brief),
        coded(runtime, 1, BlobStore::Use::brief),
        ranges(std::move(no_ranges)) {}

  Spool rows;
  Spool coded;
  Totals totals;
  ExtraRanges ranges;
  Packer::Errors errors;
};

ChunkWriter::ChunkWriter(Target target, std::uint64_t most_rows, Runtime& runtime)
    : target_(target),
      runtime_(runtime),
      rows_left_(most_rows),
      conversion_{target.packer.row_bytes()},
      no_ranges_(target.envelope.ranges()),
      table_(target.sink, target.envelope.points_offset(), target.envelope.scheme(),
             runtime.charge("a LAZ chunk table")),
      few_rows_(runtime.charge(chunk_purpose)) {}

ChunkWriter::~ChunkWriter() {
  if (backlog_ != nullptr && backlog_->finished() < last_entry_) backlog_->abandon();
}

bool ChunkWriter::defer_to(Backlog& backlog, const RowConversion& conversion) {
  // Where a chunk ends depends on the rows that are dropped before it.
  if (conversion.convert && target_.packer.may_drop_rows()) return false;
  if (conversion.convert) conversion_ = conversion;
  backlog_ = &backlog;
  return true;
}

void ChunkWriter::write(std::span<const std::byte> rows) {
  const std::size_t row_bytes = conversion_.from_bytes;
  ensure(rows.size() / row_bytes <= rows_left_, "a LAZ file gets more points than were announced");
  rows_left_ -= rows.size() / row_bytes;
  const std::size_t most =
      std::clamp<std::size_t>(most_blob_bytes / row_bytes, 1, target_.packer.block_rows());
  while (!rows.empty()) {
    const std::span<const std::byte> some = rows.first(std::min(rows.size(), most * row_bytes));
    add(conversion_.convert ? some : target_.packer.finite_rows(some));
    rows = rows.subspan(some.size());
  }
  if (rows_left_ == 0) submit();
}

void ChunkWriter::add(std::span<const std::byte> rows) {
  const std::size_t row_bytes = conversion_.from_bytes;
  while (!rows.empty()) {
    if (!filling_) filling_ = std::make_shared<Parcel>(row_bytes, no_ranges_, runtime_);
    const std::size_t room =
        (target_.envelope.scheme().chunk_points - filling_->rows.size()) * row_bytes - few_rows_.size();
    const std::span<const std::byte> some = rows.first(std::min(rows.size(), room));
    rows = rows.subspan(some.size());
    const bool are_few = some.size() < least_blob_bytes;
    if (are_few) few_rows_.insert(few_rows_.end(), some.begin(), some.end());
    if (!are_few || few_rows_.size() >= least_blob_bytes) {
      filling_->rows.append(few_rows_);
      few_rows_.clear();
    }
    if (!are_few) filling_->rows.append(some);
    if (some.size() == room) submit();
  }
}

void ChunkWriter::submit() {
  if (!filling_) return;
  filling_->rows.append(few_rows_);
  few_rows_.clear();
  if (backlog_ == nullptr)
    backlog_ = &own_backlog_.emplace("compress", runtime_.threads, runtime_.memory.working_share() / 4);
  const std::shared_ptr<Parcel> parcel = std::move(filling_);
  last_entry_ = backlog_->added() + 1;
  backlog_->add({.work = [this, parcel] { compress(*parcel); },
                 .finish = [this, parcel] { store(*parcel); },
                 .bytes = laz::ChunkEncoder::memory_bytes(target_.envelope.scheme()) + 3 * mebibyte / 2});
}

void ChunkWriter::compress(Parcel& parcel) const {
  const laz::Scheme& scheme = target_.envelope.scheme();
  Packer packer = target_.packer.twin();
  laz::ChunkEncoder encoder(scheme, runtime_);
  const std::size_t row_bytes = conversion_.from_bytes;
  const std::size_t most = std::clamp<std::size_t>(64 * kibibyte / row_bytes, 1, packer.block_rows());
  Buffer<std::byte> given(most * row_bytes, runtime_.charge(chunk_purpose));
  Buffer<std::byte> converted(conversion_.convert ? most * packer.row_bytes() : 0, given.get_allocator());
  for (std::uint64_t first = 0; first < parcel.rows.size(); first += most) {
    const std::size_t count = std::min<std::uint64_t>(most, parcel.rows.size() - first);
    std::span<std::byte> rows(given.data(), count * row_bytes);
    parcel.rows.read(first, rows);
    parcel.rows.consume(first, count);
    if (conversion_.convert) {
      conversion_.convert(rows, converted.data());
      rows = {converted.data(), count * packer.row_bytes()};
    }
    const std::span<const std::byte> records = packer.pack(rows);
    parcel.totals.add(records, scheme.shape);
    parcel.ranges.add(records);
    encoder.add(records);
  }
  SpoolSink sink(parcel.coded, target_.sink.name());
  encoder.write(sink);
  parcel.errors = packer.errors();
}

void ChunkWriter::store(Parcel& parcel) {
  drain(parcel.coded, runtime_, [&](std::span<const std::byte> bytes) { target_.sink.write(bytes); });
  const auto bytes = static_cast<std::uint32_t>(parcel.coded.size());
  table_.add(static_cast<std::uint32_t>(parcel.totals.count), bytes);
  if (portion_) portion_->push_back(bytes);
  target_.totals.add(parcel.totals);
  target_.envelope.ranges().add_found(parcel.ranges.found());
  target_.packer.add(parcel.errors);
}

void ChunkWriter::complete() {
  submit();
  if (backlog_ != nullptr) backlog_->finish(last_entry_);
}

std::uint64_t ChunkWriter::finish() {
  complete();
  return table_.finish();
}

std::vector<std::uint32_t> ChunkWriter::end_portion() {
  complete();
  return portion_.value_or(std::vector<std::uint32_t>());
}

void ChunkWriter::add_portion(std::span<const std::uint32_t> sizes) {
  // A table of equal chunks does not count their points, so the last one's need not be known.
  for (const std::uint32_t bytes : sizes) table_.add(target_.envelope.scheme().chunk_points, bytes);
}

}  // namespace pointsweep::las
