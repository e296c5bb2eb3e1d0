#include "stream/formats/las/chunks/chunk_table.h"

#include <fmt/core.h>

namespace pointsweep::laz {
namespace {

struct TableHead {
  std::uint32_t version;
  std::uint32_t chunk_count;
};

/// No symbol can be likelier than 1 - 2^-15 times the number of others, so a point takes 0.005 bits or more.
constexpr std::uint64_t most_points_per_byte = 2048;

}  // namespace

void TableModel::reset() {
  last_points = last_bytes = 0;
  numbers.reset();
}

ChunkTableReader::ChunkTableReader(const las::Input& input, const Setup& setup, Runtime& runtime)
    : input_(input),
      monitor_(runtime.monitor),
      point_count_(setup.header.point_count()),
      chunk_points_(setup.scheme.chunk_points),
      chunked_(setup.scheme.chunked),
      least_chunk_bytes_(setup.least_chunk_bytes),
      decoder_(runtime.charge("a LAZ chunk table")),
      model_(1, runtime.charge("a LAZ chunk table")) {
  locate(setup.header.points_offset(), setup.points_end);
  rewind();
  while (next()) {
  }
  if (points_seen_ != point_count_) {
    input.fail_damaged(table_,
                       fmt::format("the header counts {} points, but the chunks hold {}{}", point_count_,
                                   chunk_points_ == variable_chunks ? "" : "at most ", points_seen_));
  }
  rewind();
}

void ChunkTableReader::locate(std::uint64_t start, std::uint64_t end) {
  end_ = end;
  if (!chunked_) {
    first_chunk_ = start;
    table_ = end;
    chunk_count_ = point_count_ != 0 ? 1 : 0;
    return;
  }
  first_chunk_ = start + sizeof table_;
  table_ = input_.get<std::uint64_t>(start, "the offset of the chunk table");
  // A writer that cannot go back leaves -1 there, and ends the file with the offset.
  if (table_ == UINT64_MAX) {
    end_ = std::min(end, input_.size() - sizeof table_);
    table_ = input_.get<std::uint64_t>(input_.size() - sizeof table_, "the offset of the chunk table");
  }
  if (table_ < first_chunk_ || table_ > end_ || end_ - table_ < sizeof(TableHead)) {
    input_.fail_damaged(start,
                        fmt::format("the chunk table is not at byte {}, where it is said to be", table_));
  }
  const auto head = input_.get<TableHead>(table_, "the chunk table");
  if (head.version != 0 || head.chunk_count > table_ - first_chunk_ + 1) {
    input_.fail_damaged(table_, fmt::format("a chunk table cannot have version {} and {} chunks here",
                                            head.version, head.chunk_count));
  }
  chunk_count_ = head.chunk_count;
}

void ChunkTableReader::rewind() {
  if (chunked_) decoder_.begin(input_.file(), table_ + sizeof(TableHead), end_ - table_ - sizeof(TableHead));
  model_.front().reset();
  chunks_seen_ = 0;
  points_seen_ = 0;
  offset_ = first_chunk_;
}

Chunk ChunkTableReader::decode() {
  if (!chunked_) {
    ++chunks_seen_;
    points_seen_ = std::min<std::uint64_t>(point_count_, UINT32_MAX);
    return {first_chunk_, end_ - first_chunk_, static_cast<std::uint32_t>(points_seen_)};
  }
  Chunk chunk{.offset = offset_};
  chunk.points =
      chunk_points_ == variable_chunks
          ? model_.front().code_points(decoder_, 0)
          : static_cast<std::uint32_t>(std::min<std::uint64_t>(chunk_points_, point_count_ - points_seen_));
  chunk.bytes = model_.front().code_bytes(decoder_, 0);
  if (++chunks_seen_ % 65536 == 0) monitor_.advance(0);
  if (decoder_.overran() || chunk.bytes > table_ - offset_) {
    input_.fail_damaged(
        table_, fmt::format("the chunk table does not describe chunk {} of {}", chunks_seen_, chunk_count_));
  }
  offset_ += chunk.bytes;
  points_seen_ += chunk.points;
  return chunk;
}

std::optional<Chunk> ChunkTableReader::next() {
  while (chunks_seen_ < chunk_count_) {
    const Chunk chunk = decode();
    if ((chunk.points == 0) != (chunk.bytes < least_chunk_bytes_) ||
        chunk.points > most_points_per_byte * chunk.bytes) {
      input_.fail_damaged(chunk.offset, fmt::format("the count of {} points gives {} to a chunk of {} bytes",
                                                    point_count_, chunk.points, chunk.bytes));
    }
    if (chunk.points != 0) return chunk;
  }
  return std::nullopt;
}

ChunkTableWriter::ChunkTableWriter(ByteSink& sink, std::uint64_t offset, const Scheme& scheme, Charge charge)
    : sink_(sink),
      start_(offset),
      position_(offset + sizeof position_),
      counts_points_(scheme.chunk_points == variable_chunks),
      encoder_(charge),
      model_(1, charge) {
  encoder_.begin();
  model_.front().reset();
  sink.write(las::raw_bytes(std::uint64_t{0}));
}

void ChunkTableWriter::add(std::uint32_t points, std::uint32_t bytes) {
  if (counts_points_) model_.front().code_points(encoder_, points);
  model_.front().code_bytes(encoder_, bytes);
  ++chunk_count_;
  position_ += bytes;
}

std::uint64_t ChunkTableWriter::finish() {
  sink_.overwrite(start_, las::raw_bytes(position_));
  sink_.write(las::raw_bytes(TableHead{0, chunk_count_}));
  if (chunk_count_ == 0) return position_ + sizeof(TableHead);
  const std::span<const std::byte> bytes = encoder_.finish();
  sink_.write(bytes);
  return position_ + sizeof(TableHead) + bytes.size();
}

}  // namespace pointsweep::laz
