#pragma once

#include <cstddef>
#include <cstdint>
#include <mutex>
#include <optional>
#include <span>
#include <string>

#include "core/storage/blob_store.h"
#include "core/system/file.h"

namespace pointsweep {

/// The disk side of the blob store: one unnamed file, in which a blob is a run of pages that each end
/// in a checksum. Freed pages are reused; beyond a reserve they go back to the file system.
/// Thread-safe.
class ScratchPages {
 public:
  ScratchPages(MemoryBudget& budget, std::string folder);

  /// Returns the blob's first page. `shelf` may be null.
  std::uint64_t put(std::span<const std::byte> bytes, Shelf* shelf);
  void close(Shelf& shelf) noexcept;
  void read(std::uint64_t first, std::size_t offset, std::span<std::byte> into) const;
  void prefetch(std::uint64_t first, std::size_t bytes) const noexcept;
  void erase(std::uint64_t first, std::size_t bytes) noexcept;
  std::uint64_t used_bytes() const;
  /// The most disk space held at any time.
  std::uint64_t peak_bytes() const;

 private:
  std::uint64_t allocate(std::uint64_t pages, Shelf* shelf);
  void give_back(std::uint64_t pages, std::unique_lock<std::mutex>& lock);

  std::string folder_;
  std::optional<File> file_;
  mutable std::mutex mutex_;
  PageMap map_;
  bool may_give_back_ = true;  // Not while another thread does, nor if the file system cannot.
};

}  // namespace pointsweep
