#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <mutex>
#include <span>
#include <vector>

#include "core/base/pool.h"
#include "core/storage/spool.h"

namespace pointsweep {

/// One level of a distribution sort: deals records to piles in the blob store. Thread-safe.
class Distributor {
 public:
  using Piles = std::vector<std::unique_ptr<Spool>>;
  /// Finds the pile of each record of a block. The number of piles discards a record.
  using Classify = std::function<void(const std::byte* records, std::span<std::uint32_t> piles)>;

  /// A thread's way in. Records gather here, and go to their piles a block at a time.
  class Lane {
   public:
    explicit Lane(Distributor& owner);

    /// How many calls of `next`, 1 or more, leave each other's results valid.
    std::size_t room() {
      if (count_ == piles_.size()) flush();
      return piles_.size() - count_;
    }

    /// Room for one record, to be filled before the next call.
    std::byte* next(std::uint32_t pile) {
      if (count_ == piles_.size()) flush();
      piles_[count_] = pile;
      return &records_[count_++ * record_bytes_];
    }

   private:
    friend class Distributor;
    void deal(std::size_t count);
    void flush() { deal(std::exchange(count_, 0)); }

    Distributor& owner_;
    std::size_t record_bytes_;
    std::size_t first_tail_;
    std::size_t count_ = 0;
    Buffer<std::byte> records_;
    Buffer<std::byte> sorted_;
    Buffer<std::uint32_t> piles_;
    Buffer<std::uint32_t> ends_;
  };

  /// The most piles that `memory_bytes` can feed with chunks of a sensible size; 2 or more.
  static std::uint32_t most_piles(const Runtime& runtime, std::uint64_t memory_bytes,
                                  std::uint64_t total_bytes);

  /// Takes at most `memory_bytes`, for about `total_bytes` of records.
  Distributor(Runtime& runtime, std::size_t record_bytes, std::uint32_t piles, std::uint64_t memory_bytes,
              std::uint64_t total_bytes, BlobStore::Use use);

  Pool<Lane>::Lease lane() { return lanes_.lease(); }
  /// Deals and consumes a whole source, in parallel.
  void deal_all(RecordSource& records, const Classify& classify);
  /// The records of each pile, in no particular order. Frees the working memory.
  Piles finish();

 private:
  /// The chunk that is being filled for a pile. Where memory allows, each lane has its own set of them:
  /// passing their cache lines between cores costs more than the dealing.
  struct alignas(64) Tail {
    std::mutex mutex;
    std::size_t used = 0;
  };

  void append(std::size_t number, Spool& pile, std::span<const std::byte> records);

  Runtime& runtime_;
  std::size_t record_bytes_;
  std::size_t block_records_;
  std::size_t tail_sets_;
  std::size_t chunk_bytes_;
  Piles piles_;
  std::vector<Tail> tails_;
  Buffer<std::byte> chunks_;
  std::atomic<std::size_t> lanes_made_{0};
  std::atomic<std::uint32_t> turn_{0};
  Pool<Lane> lanes_;
};

/// How many piles to make of `total_bytes` at this level, for `wanted` in the end: so many that the fewest
/// levels do, and if possible that a pile can be dealt again within the cache.
std::uint32_t fan_out_for(std::uint64_t wanted, std::uint32_t most, std::uint64_t total_bytes,
                          const Runtime& runtime);

}  // namespace pointsweep
