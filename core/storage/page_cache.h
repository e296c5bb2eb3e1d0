#pragma once

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <mutex>
#include <optional>
#include <span>
#include <vector>

#include "core/storage/scratch_pages.h"
#include "core/system/memory.h"

namespace pointsweep {

/// The memory side of the blob store. A blob is a chain of runs of equal pages, so there is no fragmentation
/// and resident memory is exactly what was charged. Pages lie in slabs, each with a lock of its own. To make
/// room, a whole slab goes to scratch; its pages keep their names, so no handle changes. Thread-safe.
class PageCache {
 public:
  /// A slab holds blobs of one rank. Those that are needed late make room for the others.
  enum class Rank : std::uint8_t { late, soon };

  PageCache(MemoryBudget& budget, ScratchPages& scratch);
  ~PageCache();

  /// The blob's first page, which is never 0, unless there is no room.
  std::optional<std::uint64_t> put(std::span<const std::byte> bytes, Rank rank);
  void read(std::uint64_t first, std::size_t offset, std::span<std::byte> into) const;
  static void warm(std::uint64_t first, std::size_t offset, std::size_t bytes) noexcept;
  bool is_on_disk(std::uint64_t first, std::size_t bytes) const noexcept;
  void prefetch(std::uint64_t first, std::size_t bytes) const noexcept;
  void erase(std::uint64_t first, std::size_t bytes) noexcept;

  /// Of the blobs in memory.
  std::uint64_t used_bytes() const;
  /// What more it could take of blobs that are needed soon.
  std::uint64_t room() const;
  /// Of such blobs, when the budget called in its loan.
  std::uint64_t spilled_bytes() const { return spilled_bytes_; }

 private:
  struct Slab;
  struct Run;
  /// Of the slabs in memory that have one rank.
  struct alignas(64) Tally {
    std::atomic<std::int64_t> slabs{0};
    std::atomic<std::int64_t> empty_slabs{0};
    std::atomic<std::int64_t> free_pages{0};
  };
  /// Where some threads last found free pages, by rank.
  struct alignas(64) Cursor {
    std::array<std::atomic<Slab*>, 2> slab{};
  };

  template <class Visit>
  static void for_each_run(std::uint64_t first, std::size_t offset, std::size_t bytes, Visit visit);
  Tally& tally(Rank rank) { return tallies_[static_cast<std::size_t>(rank)]; }
  const Tally& tally(Rank rank) const { return tallies_[static_cast<std::size_t>(rank)]; }
  bool has_free(Rank rank, std::size_t pages) const;
  Slab* find_open(Rank rank);
  Run take_run(Slab& slab, Rank rank, std::size_t most);
  bool make_room(Rank rank, std::size_t pages);
  bool rerank_empty(Rank rank);
  bool add_slab(Rank rank);
  bool evict(Rank highest);
  void enter(Slab& slab, Rank rank);
  void leave(Slab& slab);

  MemoryBudget& budget_;
  ScratchPages& scratch_;
  std::array<Tally, 2> tallies_;
  std::array<Cursor, 16> cursors_;
  std::atomic<Slab*> newest_{nullptr};  // The head of a list of all slabs, which only grows.
  std::atomic<std::uint64_t> spilled_bytes_{0};
  std::mutex mutex_;  // For slabs that come, go or change their rank.
  std::vector<std::unique_ptr<Slab>> slabs_;
  std::vector<Slab*> evicted_;
  std::uint64_t entries_ = 0;
};

}  // namespace pointsweep
