#include "stream/formats/las/chunks/decompressor.h"

#include <algorithm>
#include <atomic>
#include <utility>

namespace pointsweep::laz {
namespace {

constexpr std::size_t most_tasks = 1024;
/// With more than this to do, a lane would be slow to notice that the run is cancelled.
constexpr std::size_t most_lane_bytes = 8 * mebibyte;
constexpr std::size_t least_piece_bytes = 512 * kibibyte;

}  // namespace

Decompressor::Decompressor(const las::Input& input, const las::Header& header, const las::Records& records,
                           Runtime& runtime)
    : input_(input),
      scheme_(read_scheme(input, header.shape(), records)),
      record_bytes_(header.record_bytes()),
      runtime_(runtime),
      table_(input, {header, records.points_end(), scheme_, ChunkDecoder::least_chunk_bytes(scheme_)},
             runtime),
      skipped_(runtime.charge("a LAZ chunk table")),
      upcoming_(table_.next()),
      batch_(runtime.charge("the points of LAZ chunks")) {
  const std::uint64_t allowance = runtime.memory.working_share() / 3 - mebibyte;
  const std::uint64_t lane_bytes = ChunkDecoder::memory_bytes(scheme_);
  const std::uint64_t chunk_bytes =
      std::uint64_t{scheme_.chunk_points == variable_chunks ? chunk_points_for(scheme_.shape)
                                                            : scheme_.chunk_points} *
      record_bytes_;
  const std::size_t lanes =
      std::clamp<std::uint64_t>(allowance / (lane_bytes + chunk_bytes), 1, runtime.threads);
  decoders_.resize(lanes);
  if (lanes == 1) return;
  batch_limit_ = std::min(allowance - lanes * lane_bytes, lanes * most_lane_bytes);
  // Equal chunks should keep all lanes busy to the end of a batch.
  if (scheme_.chunk_points != variable_chunks) batch_limit_ -= batch_limit_ % (lanes * chunk_bytes);
}

std::uint64_t Decompressor::skip(Buffer<Chunk> chunks) {
  skipped_ = std::move(chunks);
  std::uint64_t points = 0;
  for (; upcoming_; upcoming_ = table_.next()) points += is_skipped(*upcoming_) ? upcoming_->points : 0;
  table_.rewind();
  upcoming_ = next_chunk();
  return points;
}

std::uint32_t Decompressor::largest_chunk() {
  std::uint32_t points = 0;
  for (; upcoming_; upcoming_ = next_chunk()) points = std::max(points, upcoming_->points);
  table_.rewind();
  upcoming_ = next_chunk();
  return points;
}

void Decompressor::pass_over(std::uint64_t points) {
  for (; upcoming_ && upcoming_->points <= points; upcoming_ = next_chunk()) points -= upcoming_->points;
  const std::uint64_t most = 256 * kibibyte / record_bytes_;
  while (points > 0) points -= next(std::min(points, most)).size() / record_bytes_;
}

bool Decompressor::is_skipped(const Chunk& chunk) const {
  const auto found = std::ranges::lower_bound(skipped_, chunk.offset, {}, &Chunk::offset);
  return found != skipped_.end() && *found == chunk;
}

std::optional<Chunk> Decompressor::next_chunk() {
  std::optional<Chunk> chunk = table_.next();
  while (chunk && is_skipped(*chunk)) chunk = table_.next();
  return chunk;
}

std::span<const std::byte> Decompressor::next(std::size_t most) {
  if (ready_.empty()) refill(most);
  const std::span<const std::byte> records = ready_.first(std::min(ready_.size(), most * record_bytes_));
  ready_ = ready_.subspan(records.size());
  return records;
}

std::vector<Chunk> Decompressor::next_chunks() {
  std::vector<Chunk> chunks;
  for (std::uint64_t bytes = 0; upcoming_ && bytes < least_piece_bytes && chunks.size() < most_tasks;) {
    chunks.push_back(*upcoming_);
    bytes += upcoming_->points * record_bytes_;
    upcoming_ = next_chunk();
  }
  return chunks;
}

void Decompressor::decode(std::span<const Chunk> chunks, std::size_t most,
                          const std::function<void(std::span<const std::byte>)>& take) const {
  ChunkDecoder own(input_, scheme_, runtime_.charge("a LAZ decoder"));
  Buffer<std::byte> block(most * record_bytes_, runtime_.charge("the points of LAZ chunks"));
  for (const Chunk& chunk : chunks) {
    for (own.begin(chunk); own.left() != 0;) {
      const std::span records(block.data(), std::min<std::size_t>(own.left(), most) * record_bytes_);
      own.decode(records);
      take(records);
    }
  }
}

ChunkDecoder& Decompressor::decoder(std::size_t lane) {
  if (!decoders_[lane]) {
    decoders_[lane] = std::make_unique<ChunkDecoder>(input_, scheme_, runtime_.charge("a LAZ decoder"));
  }
  return *decoders_[lane];
}

void Decompressor::refill(std::size_t most) {
  ChunkDecoder& first = decoder(0);
  std::size_t bytes = first.left() == 0 ? gather_tasks() : 0;
  const bool in_pieces = bytes == 0;
  if (in_pieces) {
    if (first.left() == 0) first.begin(std::exchange(upcoming_, next_chunk()).value());
    bytes = std::min<std::size_t>(first.left(), most) * record_bytes_;
  }
  if (batch_.size() < bytes) {
    batch_ = Buffer<std::byte>(batch_.get_allocator());  // So that the old and the new are never both held.
    batch_.resize(bytes);
  }
  if (in_pieces) {
    first.decode({batch_.data(), bytes});
  } else {
    decode_tasks();
  }
  ready_ = {batch_.data(), bytes};
}

std::size_t Decompressor::gather_tasks() {
  tasks_.clear();
  std::size_t bytes = 0;
  while (upcoming_ && tasks_.size() < most_tasks &&
         upcoming_->points * record_bytes_ <= batch_limit_ - bytes) {
    tasks_.push_back({*upcoming_, bytes});
    bytes += upcoming_->points * record_bytes_;
    upcoming_ = next_chunk();
  }
  return bytes;
}

void Decompressor::decode_tasks() {
  std::atomic<std::size_t> next_task = 0;
  std::vector<std::exception_ptr> failures(tasks_.size());
  run_lanes(std::min(decoders_.size(), tasks_.size()), [&](std::size_t lane) {
    ChunkDecoder& chunks = decoder(lane);
    for (std::size_t at = next_task++; at < tasks_.size(); at = next_task++) {
      try {
        chunks.begin(tasks_[at].chunk);
        chunks.decode({&batch_[tasks_[at].start], tasks_[at].chunk.points * record_bytes_});
        runtime_.monitor.advance(0);
      } catch (...) {
        failures[at] = std::current_exception();
        return;
      }
    }
  });
  // The earliest, so that the message does not depend on the threads.
  for (const std::exception_ptr& failure : failures) {
    if (failure) std::rethrow_exception(failure);
  }
}

}  // namespace pointsweep::laz
