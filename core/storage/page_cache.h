#pragma once

#include <cstddef>
#include <cstdint>
#include <mutex>
#include <optional>
#include <span>
#include <vector>

#include "core/system/memory.h"

namespace pointsweep {

/// The memory side of the blob store. A blob is a chain of equal pages, so there is no fragmentation
/// and resident memory is exactly what was charged. Thread-safe.
class PageCache {
 public:
  explicit PageCache(MemoryBudget& budget) : budget_(budget) {}
  ~PageCache();

  /// The blob's first page, unless more than `limit` bytes would then be in use or the budget is spent.
  std::optional<std::uint64_t> put(std::span<const std::byte> bytes, std::uint64_t limit);
  void read(std::uint64_t first, std::size_t offset, std::span<std::byte> into) const;
  void erase(std::uint64_t first, std::size_t bytes) noexcept;

 private:
  bool grow(std::unique_lock<std::mutex>& lock);

  MemoryBudget& budget_;
  std::mutex mutex_;
  std::vector<void*> slabs_;
  std::uintptr_t free_list_ = 0;
  std::size_t free_pages_ = 0;
  std::size_t used_pages_ = 0;
};

}  // namespace pointsweep
