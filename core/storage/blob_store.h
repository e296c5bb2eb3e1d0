#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>

#include "core/storage/page_map.h"
#include "core/system/memory.h"

namespace pointsweep {

/// A handle to bytes in a `BlobStore`.
struct Blob {
  std::uint64_t page = 0;
  std::uint32_t bytes = 0;
  bool on_disk = false;  ///< From the start. See also `BlobStore::is_on_disk`.
};

/// Keeps blobs that will be read and erased together next to each other in scratch, however many others
/// are put between them. The disk then reads them, and takes their space back, in long pieces.
struct Shelf {
  std::uint64_t expected_bytes = 0;  ///< Of all its blobs, roughly. With 0 it does nothing.
  PageRun room;                      ///< Set aside for the next ones.
};

/// Holds write-once blobs: in the budget's cache while that has room, otherwise in a scratch file
/// with a checksum on every page. Bytes are copied in and out, so the cache can move them to scratch at any
/// time to make room for what is more urgent. Thread-safe.
class BlobStore {
 public:
  /// What one page of scratch holds. Blobs of a multiple of this waste no space.
  static constexpr std::size_t page_bytes = 4088;

  enum class Use : std::uint8_t {
    bulk,   ///< Waits for a later phase; gives up its place in the cache to all others.
    brief,  ///< Will be read once, and soon.
    lists,  ///< Belongs to an active tile, but is only read whole, so it is the first of those to spill.
    window  ///< Belongs to an active tile, and will be read soon and often.
  };

  /// The scratch file is made in `folder` when it is first needed. `cache_limit` lowers the cache's share.
  BlobStore(MemoryBudget& budget, std::string folder, std::uint64_t cache_limit = unlimited_memory);
  ~BlobStore();

  Blob put(std::span<const std::byte> bytes, Use use = Use::bulk, Shelf* shelf = nullptr);
  /// For a copy that is worth having only in the cache: nothing, if that is full.
  std::optional<Blob> put_in_cache(std::span<const std::byte> bytes, Use use = Use::window);
  /// Frees the room that is left on a shelf.
  void close(Shelf& shelf) noexcept;
  /// Fills `into` from `offset` on. A damaged page is a ResourceError.
  void read(const Blob& blob, std::size_t offset, std::span<std::byte> into) const;
  /// Whether any of it lies in scratch by now.
  bool is_on_disk(const Blob& blob) const noexcept;
  /// A hint that the blob will be read soon.
  void prefetch(const Blob& blob) const noexcept;
  /// A hint to the processor that this range will be read next, so that its waits for several overlap.
  static void warm(const Blob& blob, std::size_t offset, std::size_t bytes) noexcept;
  /// Gives the space back and empties the handle.
  void erase(Blob& blob) noexcept;

  std::uint64_t peak_scratch_bytes() const;
  /// Bytes of active tiles that had to go to scratch.
  std::uint64_t spilled_bytes() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace pointsweep
