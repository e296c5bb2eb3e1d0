#include "core/storage/spool.h"

#include <algorithm>
#include <atomic>

#include "pointsweep/error.h"

namespace pointsweep {

Spool::Spool(Runtime& runtime, std::size_t record_bytes, BlobStore::Use use, std::uint64_t expected_bytes)
    : store_(runtime.store),
      use_(use),
      shelf_{.expected_bytes = expected_bytes},
      record_bytes_(record_bytes),
      chunks_(runtime.charge("the list of scratch blocks")) {}

Spool::~Spool() {
  close();
  for (Chunk& chunk : chunks_) store_.erase(chunk.blob);
}

void Spool::append(std::span<const std::byte> records) {
  if (records.empty()) return;
  const auto count = static_cast<std::uint32_t>(records.size() / record_bytes_);
  const Blob blob = store_.put(records, use_, &shelf_);
  const std::lock_guard lock(mutex_);
  chunks_.push_back({blob, size_, count, count});
  size_ += count;
}

void Spool::append(Spool&& other) {
  ensure(other.record_bytes_ == record_bytes_, "spools of different records are joined");
  const std::lock_guard lock(mutex_);
  for (Chunk& chunk : other.chunks_) {
    chunks_.push_back({chunk.blob, size_, chunk.count, chunk.count});
    size_ += chunk.count;
    chunk.blob = {};
  }
  other.chunks_.clear();
  other.size_ = 0;
}

std::size_t Spool::chunk_of(std::uint64_t record) const {
  return static_cast<std::size_t>(std::ranges::upper_bound(chunks_, record, {}, &Chunk::first) -
                                  chunks_.begin()) -
         1;
}

void Spool::read(std::uint64_t first, std::span<std::byte> into) const {
  ensure(first + into.size() / record_bytes_ <= size_, "a read passes the end of a spool");
  for (std::size_t at = chunk_of(first); !into.empty(); ++at) {
    const Chunk& chunk = chunks_[at];
    const std::size_t offset = (first - chunk.first) * record_bytes_;
    const std::size_t bytes = std::min(into.size(), chunk.count * record_bytes_ - offset);
    store_.read(chunk.blob, offset, into.first(bytes));
    into = into.subspan(bytes);
    first = chunk.first + chunk.count;
  }
}

void Spool::prefetch() const noexcept {
  for (const Chunk& chunk : chunks_) store_.prefetch(chunk.blob);
}

void Spool::consume(std::uint64_t first, std::uint64_t count) {
  const std::uint64_t last = first + count;
  for (std::size_t at = chunk_of(first); first < last; ++at) {
    Chunk& chunk = chunks_[at];
    const auto taken = static_cast<std::uint32_t>(std::min(last, chunk.first + chunk.count) - first);
    if (std::atomic_ref(chunk.unconsumed).fetch_sub(taken) == taken) store_.erase(chunk.blob);
    first += taken;
  }
}

}  // namespace pointsweep
