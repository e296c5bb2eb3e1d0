#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <mutex>
#include <span>
#include <string>
#include <vector>

#include "core/storage/blob_store.h"

namespace pointsweep {

/// The disk side of the blob store: unnamed files, in which a blob is a run of pages that each end in a
/// checksum. Freed pages are reused; beyond a reserve they go back to the file system. There are several
/// files because a file system lets one thread at a time write to each. Thread-safe.
class ScratchPages {
 public:
  ScratchPages(MemoryBudget& budget, std::string folder);
  ~ScratchPages();

  /// Returns the blob's first page. `shelf` may be null.
  std::uint64_t put(std::span<const std::byte> bytes, Shelf* shelf);
  void close(Shelf& shelf) noexcept;
  void read(std::uint64_t first, std::size_t offset, std::span<std::byte> into) const;
  void prefetch(std::uint64_t first, std::size_t bytes) const noexcept;
  void erase(std::uint64_t first, std::size_t bytes) noexcept;
  std::uint64_t used_bytes() const;
  /// The most disk space held, as the sum over the files.
  std::uint64_t peak_bytes() const;

  /// Whether this thread is within `put`, which may reserve memory and must not be called again from there.
  static bool is_reserving();

 private:
  struct Volume;

  Volume& volume_for(const Shelf* shelf);
  Volume& volume_of(std::uint64_t page) const;
  std::uint64_t allocate(Volume& volume, std::uint64_t pages, Shelf* shelf);
  void give_back(Volume& volume, std::uint64_t pages, std::unique_lock<std::mutex>& lock);

  std::string folder_;
  std::vector<std::unique_ptr<Volume>> volumes_;
  std::atomic<std::size_t> turn_{0};
  std::atomic<std::uint64_t> used_pages_{0};
  std::atomic<bool> may_give_back_{true};  // Not while another thread does, nor if the file system cannot.
};

}  // namespace pointsweep
