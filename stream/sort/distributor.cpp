#include "stream/sort/distributor.h"

#include <tbb/parallel_for.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/base/scalar.h"
#include "core/system/trace.h"

namespace pointsweep {
namespace {

constexpr const char* purpose = "the sort";
constexpr std::uint64_t smallest_chunk = 4 * BlobStore::page_bytes;
constexpr std::uint64_t usual_chunk = 128 * BlobStore::page_bytes;
constexpr std::uint64_t largest_chunk = 256 * BlobStore::page_bytes;
constexpr std::uint64_t bytes_per_listed_chunk = 64;
constexpr std::uint32_t greatest_fan_out = 2048;

/// Chunks must be large enough for their list to fit an eighth of the working share.
std::uint64_t least_chunk(const Runtime& runtime, std::uint64_t total_bytes) {
  const std::uint64_t most_chunks = runtime.memory.working_share() / 8 / bytes_per_listed_chunk;
  return std::clamp(total_bytes / most_chunks, smallest_chunk, largest_chunk);
}

std::size_t block_records_for(const Runtime& runtime, std::size_t record_bytes, std::uint32_t piles,
                              std::uint64_t memory_bytes) {
  const std::uint64_t wanted = std::max<std::uint64_t>(384 * kibibyte / record_bytes, 32 * piles);
  const std::uint64_t most = memory_bytes / 4 / runtime.threads / (2 * record_bytes + sizeof(std::uint32_t));
  return std::max<std::uint64_t>(1, std::min(wanted, most));
}

/// Larger chunks mean fewer calls, but their buffers are dearer to set up.
std::uint64_t wanted_chunk(const Runtime& runtime, std::uint32_t piles, std::uint64_t total_bytes) {
  return std::max(least_chunk(runtime, total_bytes), std::min(total_bytes / piles / 16, usual_chunk));
}

std::size_t tail_sets_for(const Runtime& runtime, std::uint32_t piles, std::uint64_t memory_bytes,
                          std::uint64_t total_bytes) {
  const std::uint64_t least =
      std::max(least_chunk(runtime, total_bytes), wanted_chunk(runtime, piles, total_bytes) / 3);
  return std::clamp<std::uint64_t>(memory_bytes * 3 / 4 / piles / least, 1, runtime.threads);
}

/// Whole pages of whole records.
std::size_t chunk_bytes_for(const Runtime& runtime, std::size_t record_bytes, std::uint32_t piles,
                            std::uint64_t memory_bytes, std::uint64_t total_bytes) {
  const std::uint64_t bytes =
      std::min(wanted_chunk(runtime, piles, total_bytes), memory_bytes * 3 / 4 / piles);
  const std::uint64_t pages = std::max<std::uint64_t>(1, bytes / BlobStore::page_bytes);
  return std::max<std::uint64_t>(1, pages * BlobStore::page_bytes / record_bytes) * record_bytes;
}

}  // namespace

std::uint32_t fan_out_for(std::uint64_t wanted, std::uint32_t most, std::uint64_t total_bytes,
                          const Runtime& runtime) {
  if (wanted <= most) return static_cast<std::uint32_t>(std::max<std::uint64_t>(wanted, 1));
  const double levels = std::ceil(std::log(static_cast<double>(wanted)) / std::log(most));
  const auto even = static_cast<std::uint64_t>(std::ceil(std::pow(static_cast<double>(wanted), 1 / levels)));
  const std::uint64_t for_cache = total_bytes / (runtime.memory.cache_share() / 3);
  return static_cast<std::uint32_t>(std::clamp<std::uint64_t>(std::max(even, for_cache), 2, most));
}

std::uint32_t Distributor::most_piles(const Runtime& runtime, std::uint64_t memory_bytes,
                                      std::uint64_t total_bytes) {
  if (runtime.tuning.fan_out > 0) return std::clamp(runtime.tuning.fan_out, 2U, greatest_fan_out);
  return static_cast<std::uint32_t>(std::clamp<std::uint64_t>(
      memory_bytes * 3 / 4 / least_chunk(runtime, total_bytes), 2, greatest_fan_out));
}

Distributor::Distributor(Runtime& runtime, std::size_t record_bytes, std::uint32_t piles,
                         std::uint64_t memory_bytes, std::uint64_t total_bytes, BlobStore::Use use)
    : runtime_(runtime),
      record_bytes_(record_bytes),
      block_records_(block_records_for(runtime, record_bytes, piles, memory_bytes)),
      tail_sets_(tail_sets_for(runtime, piles, memory_bytes, total_bytes)),
      chunk_bytes_(chunk_bytes_for(runtime, record_bytes, piles, memory_bytes / tail_sets_, total_bytes)),
      tails_(tail_sets_ * piles),
      chunks_(tails_.size() * chunk_bytes_, runtime.charge(purpose)),
      lanes_([this] { return std::make_unique<Lane>(*this); }) {
  for (std::uint32_t pile = 0; pile < piles; ++pile)
    piles_.push_back(std::make_unique<Spool>(runtime, record_bytes, use, total_bytes / piles));
}

Distributor::Lane::Lane(Distributor& owner)
    : owner_(owner),
      record_bytes_(owner.record_bytes_),
      first_tail_(owner.lanes_made_++ % owner.tail_sets_ * owner.piles_.size()),
      records_(owner.block_records_ * record_bytes_, owner.runtime_.charge(purpose)),
      sorted_(records_.size(), records_.get_allocator()),
      piles_(owner.block_records_, records_.get_allocator()),
      ends_(owner.piles_.size() + 1, records_.get_allocator()) {}

void Distributor::Lane::deal(std::size_t count) {
  const std::size_t bytes = record_bytes_;
  const std::uint32_t* pile_of = piles_.data();
  const std::byte* from = records_.data();
  std::byte* to = sorted_.data();
  std::uint32_t* ends = ends_.data();
  std::ranges::fill(ends_, 0);
  for (std::size_t i = 0; i < count; ++i) ++ends[pile_of[i]];
  std::exclusive_scan(ends_.begin(), ends_.end(), ends_.begin(), 0U);
  for (std::size_t i = 0; i < count; ++i)
    copy_short(to + ends[pile_of[i]]++ * bytes, from + i * bytes, bytes);

  // Lanes start at different piles, so that one does not trail another from lock to lock.
  const auto piles = static_cast<std::uint32_t>(owner_.piles_.size());
  std::uint32_t pile = (owner_.turn_ += 2654435761U) / 64 % piles;
  for (std::uint32_t left = piles; left > 0; --left, pile = pile + 1 == piles ? 0 : pile + 1) {
    const std::size_t start = pile == 0 ? 0 : ends[pile - 1];
    if (start < ends[pile])
      owner_.append(first_tail_ + pile, *owner_.piles_[pile],
                    {to + start * bytes, (ends[pile] - start) * bytes});
  }
}

void Distributor::append(std::size_t number, Spool& pile, std::span<const std::byte> records) {
  Tail& tail = tails_[number];
  std::byte* chunk = &chunks_[number * chunk_bytes_];
  const std::lock_guard lock(tail.mutex);
  while (!records.empty()) {
    const std::size_t bytes = std::min(records.size(), chunk_bytes_ - tail.used);
    std::memcpy(chunk + tail.used, records.data(), bytes);
    records = records.subspan(bytes);
    tail.used += bytes;
    if (tail.used == chunk_bytes_) pile.append({chunk, std::exchange(tail.used, 0)});
  }
}

void Distributor::deal_all(RecordSource& records, const Classify& classify) {
  // Blocks are taken in order, whichever task takes them, so that a file is read from start to end.
  std::atomic<std::uint64_t> next{0};
  const std::uint64_t blocks = (records.size() + block_records_ - 1) / block_records_;
  const trace::Loop loop("deal");
  tbb::parallel_for(std::uint64_t{0}, blocks, [&](std::uint64_t) {
    const trace::Task task(loop);
    const auto lease = lane();
    const std::uint64_t first = next++ * block_records_;
    const std::size_t count = std::min<std::uint64_t>(block_records_, records.size() - first);
    records.read(first, {lease->records_.data(), count * record_bytes_});
    records.consume(first, count);
    classify(lease->records_.data(), {lease->piles_.data(), count});
    lease->deal(count);
  });
}

Distributor::Piles Distributor::finish() {
  for (const auto& lane : lanes_.take_all()) lane->flush();
  const trace::Loop loop("close piles");
  tbb::parallel_for(std::size_t{0}, piles_.size(), [&](std::size_t pile) {
    const trace::Task task(loop);
    for (std::size_t tail = pile; tail < tails_.size(); tail += piles_.size())
      piles_[pile]->append({&chunks_[tail * chunk_bytes_], tails_[tail].used});
    piles_[pile]->close();
  });
  chunks_ = Buffer<std::byte>(chunks_.get_allocator());
  return std::move(piles_);
}

}  // namespace pointsweep
