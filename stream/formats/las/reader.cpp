#include "stream/formats/las/reader.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <utility>

#include "stream/formats/common/basic_reader.h"
#include "stream/formats/common/deferring.h"
#include "stream/formats/common/seeking.h"
#include "stream/formats/common/skipping.h"
#include "stream/formats/las/chunks/decompressor.h"
#include "stream/formats/las/claimed_bounds.h"
#include "stream/formats/las/copc/outside_nodes.h"
#include "stream/formats/las/details.h"
#include "stream/formats/las/repacker.h"

namespace pointsweep::las {
namespace {

constexpr std::size_t block_bytes = 256 * kibibyte;
constexpr std::size_t piece_block_bytes = 640 * kibibyte;

/// Whether the bytes at `offset` could be one more of the file's points.
bool looks_like_point(const Input& input, const Header& header, std::uint64_t offset) {
  const std::optional<Box> bounds = claimed_bounds(header);
  const std::optional<Vec3> position = position_at(input, header, offset);
  return position && (!bounds || lies_in(*position, *bounds));
}

/// Fails if the file has fewer plain records than it counts, or more. Warns of other bytes after them.
void check_count(const Input& input, const Details& details, Monitor& monitor) {
  const Header& header = details.stored;
  const std::uint64_t count = header.point_count();
  const std::uint64_t record_bytes = header.record_bytes();
  const std::uint64_t end = details.records.points_end();
  const std::uint64_t room = (end - header.points_offset()) / record_bytes;
  const std::uint64_t rest = end - header.points_offset() - std::min(count, room) * record_bytes;
  if (count <= room && rest <= 4 * kibibyte) {
    std::string padding(rest, '\0');
    input.read(end - rest, std::as_writable_bytes(std::span(padding)), "the points");
    if (padding.find_first_not_of('\0') == std::string::npos) return;
  }
  // A writer that was stopped leaves the count at 0.
  if (count > room || (count < room && (count == 0 || (rest % record_bytes == 0 &&
                                                       looks_like_point(input, header, end - rest))))) {
    input.fail_damaged(end, fmt::format("the header counts {} points, but there are {}", count, room));
  }
  monitor.warn(
      fmt::format("{}: {} bytes follow the last of the {} points that the header counts, and are left out",
                  input.name(), rest, count));
}

class RecordUnpacker final : public RowUnpacker {
 public:
  RecordUnpacker(const Details& details, const Schema& schema)
      : stored_bytes_(details.stored.record_bytes()),
        row_bytes_(schema.row_bytes()),
        compatibility_(details.compatibility),
        repacker_(details.header.record_bytes(), row_bytes_) {
    const std::vector<Slot> slots = details.slots();
    for (std::size_t at = 0; at < slots.size(); ++at) repacker_.move(slots[at], {schema.fields()[at]});
  }

  std::size_t record_bytes() const override { return stored_bytes_; }

  void unpack(std::span<const std::byte> records, std::byte* rows) const override {
    const std::size_t count = records.size() / stored_bytes_;
    if (!compatibility_) {
      repacker_.apply(records.data(), rows, count);
      return;
    }
    std::array<std::byte, 16 * kibibyte> block;
    const std::size_t restored_bytes = compatibility_->shape().bytes();
    for (std::size_t first = 0, some = 0; first < count; first += some) {
      some = std::min(block.size() / restored_bytes, count - first);
      for (std::size_t at = 0; at < some; ++at) {
        compatibility_->restore(&records[(first + at) * stored_bytes_], &block[at * restored_bytes]);
      }
      repacker_.apply(block.data(), rows + first * row_bytes_, some);
    }
  }

 private:
  std::size_t stored_bytes_;
  std::size_t row_bytes_;
  std::optional<Compatibility> compatibility_;
  Repacker repacker_;
};

std::vector<std::string> comments_of(const Records& records) {
  std::vector<std::string> lines;
  const std::string payload = records.payload(text_key).value_or("");
  for (std::string_view text = std::string_view(payload.c_str()).substr(0, longest_vlr); !text.empty();) {
    const std::size_t end = std::min(text.find_first_of("\r\n"), text.size());
    if (end != 0) lines.emplace_back(text.substr(0, end));
    text.remove_prefix(std::min(end + 1, text.size()));
  }
  return lines;
}

class LasReader final : public BasicReader, public Skipping, public Seeking, public PiecewiseReader {
 public:
  LasReader(ByteSource& source, Runtime& runtime)
      : input_(source), runtime_(runtime), block_(runtime.charge("LAS records")) {
    const auto details = std::make_shared<const Details>(input_, runtime);
    if (details->stored.is_compressed()) {
      decompressor_ = std::make_unique<laz::Decompressor>(input_, details->stored, details->records, runtime);
    } else {
      check_count(input_, *details, runtime.monitor);
    }
    if (!details->extras.as_described) {
      runtime.monitor.warn(fmt::format(
          "{}: some descriptors of extra bytes do not match the records; such bytes are kept as extra_byte_*",
          source.name()));
    }
    for (const Slot& slot : details->slots()) schema_.add(column_of(slot));
    unpacker_ = std::make_shared<RecordUnpacker>(*details, schema_);
    record_bytes_ = details->stored.record_bytes();
    points_offset_ = details->header.points_offset();
    details_ = details;
    left_ = details->header.point_count();
    count_ = left_;
    metadata_ = {.crs = details->crs, .comments = comments_of(details->records), .details = details};
  }

  std::size_t read(std::span<std::byte> rows) override {
    if (left_ == 0) return 0;
    const std::size_t most =
        std::min<std::uint64_t>({rows.size() / schema_.row_bytes(), block_bytes / record_bytes_, left_});
    const std::span<const std::byte> records = decompressor_ ? decompressor_->next(most) : next_plain(most);
    const std::size_t count = records.size() / record_bytes_;
    unpacker_->unpack(records, rows.data());
    left_ -= count;
    return count;
  }

  bool has_pieces() const override { return decompressor_ != nullptr; }

  std::optional<Piece> next_piece() override {
    std::vector<laz::Chunk> chunks = left_ != 0 ? decompressor_->next_chunks() : std::vector<laz::Chunk>();
    if (chunks.empty()) return std::nullopt;
    return Piece{[this, chunks = std::move(chunks)](const Piece::Take& take) { decode(chunks, take); },
                 decompressor_->decoder_bytes() + piece_block_bytes + block_bytes};
  }

  Skipped skip_outside(const Region& region) override {
    std::uint64_t skipped = 0;
    if (left_ != 0 && lies_outside(region)) {
      skipped = left_;
    } else if (decompressor_) {
      skipped = decompressor_->skip(copc::outside_nodes(input_, *details_, region, runtime_));
    }
    count_ = left_ -= skipped;
    return {skipped, skipped != 0 ? claimed_bounds(details_->stored).value() : Box{}};
  }

  std::uint64_t longest_detour() override { return decompressor_ ? decompressor_->largest_chunk() : 0; }

  void start_at(std::uint64_t row) override {
    if (decompressor_) decompressor_->pass_over(row);
    left_ -= row;
  }

  std::optional<std::uint64_t> rows_offset() const override {
    return decompressor_ ? std::nullopt : std::optional(points_offset_);
  }
  std::shared_ptr<const RowUnpacker> unpacker() const override { return unpacker_; }

 private:
  /// The header's word is taken, unless the first point, which is never compressed, belies it.
  bool lies_outside(const Region& region) const {
    const std::optional<Box> bounds = claimed_bounds(details_->stored);
    if (!bounds || region(*bounds)) return false;
    const std::optional<Vec3> first =
        position_at(input_, details_->stored, decompressor_ ? decompressor_->first_offset() : points_offset_);
    const Vec3 origin{details_->stored.offset[0](), details_->stored.offset[1](),
                      details_->stored.offset[2]()};
    return lies_in(first.value_or(origin), *bounds);
  }

  void decode(std::span<const laz::Chunk> chunks, const Piece::Take& take) const {
    const std::size_t row_bytes = schema_.row_bytes();
    Buffer<std::byte> rows(piece_block_bytes, runtime_.charge("a block of input"));
    std::size_t filled = 0;
    const std::size_t most = 24 * kibibyte / std::max(record_bytes_, row_bytes) + 1;
    decompressor_->decode(chunks, most, [&](std::span<const std::byte> records) {
      const std::size_t bytes = records.size() / record_bytes_ * row_bytes;
      if (filled + bytes > rows.size()) take({rows.data(), std::exchange(filled, 0)});
      unpacker_->unpack(records, &rows[filled]);
      filled += bytes;
    });
    take({rows.data(), filled});
  }

  std::span<const std::byte> next_plain(std::size_t count) {
    block_.resize(count * record_bytes_);
    input_.read(points_offset_ + (*count_ - left_) * record_bytes_, block_, "the points");
    return block_;
  }

  Input input_;
  Runtime& runtime_;
  std::shared_ptr<const Details> details_;
  std::unique_ptr<laz::Decompressor> decompressor_;
  std::shared_ptr<RecordUnpacker> unpacker_;
  Buffer<std::byte> block_;
  std::size_t record_bytes_ = 0;
  std::uint64_t points_offset_ = 0;
  std::uint64_t left_ = 0;
};

}  // namespace

std::unique_ptr<Reader> open_reader(ByteSource& source, const ReadOptions& /*options*/, Runtime& runtime) {
  return std::make_unique<LasReader>(source, runtime);
}

}  // namespace pointsweep::las
