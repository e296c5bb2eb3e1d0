#include "core/storage/blob_store.h"

#include <algorithm>
#include <atomic>
#include <limits>

#include "core/storage/page_cache.h"
#include "core/storage/scratch_pages.h"
#include "pointsweep/error.h"

namespace pointsweep {

struct BlobStore::State {
  State(MemoryBudget& owner, std::string folder, std::uint64_t limit)
      : budget(owner), cache_limit(limit), scratch(owner, std::move(folder)), cache(owner, scratch) {}

  bool is_welcome(std::size_t bytes, Use use) const {
    if (cache_limit != unlimited_memory &&
        cache.used_bytes() + std::max(bytes, page_bytes) > cache_limit / (use == Use::bulk ? 2 : 1)) {
      return false;
    }
    if (!budget.may_spill()) return true;
    if (use == Use::lists) return cache.room() > budget.cap() / 48;
    // Once most of the bulk is on disk anyway, more of it would only pass through the cache.
    return use != Use::bulk || scratch.used_bytes() / 4 <= std::min(budget.cap(), cache_limit);
  }

  MemoryBudget& budget;
  std::uint64_t cache_limit;
  ScratchPages scratch;
  PageCache cache;
  std::atomic<std::uint64_t> spilled{0};
};

BlobStore::BlobStore(MemoryBudget& budget, std::string folder, std::uint64_t cache_limit)
    : state_(std::make_unique<State>(budget, std::move(folder), cache_limit)) {}

BlobStore::~BlobStore() = default;

Blob BlobStore::put(std::span<const std::byte> bytes, Use use, Shelf* shelf) {
  if (bytes.empty()) return {};
  if (const std::optional<Blob> blob = put_in_cache(bytes, use)) return *blob;
  if (!state_->budget.may_spill())
    state_->budget.refuse(state_->budget.cap() / 2, "holding more of the cloud in core");
  if (use == Use::window || use == Use::lists) state_->spilled += bytes.size();
  return {state_->scratch.put(bytes, shelf), static_cast<std::uint32_t>(bytes.size()), true};
}

std::optional<Blob> BlobStore::put_in_cache(std::span<const std::byte> bytes, Use use) {
  ensure(bytes.size() <= std::numeric_limits<std::uint32_t>::max(), "a blob is too large");
  if (!state_->is_welcome(bytes.size(), use)) return std::nullopt;
  // Where nothing can spill, one rank wastes less.
  const bool can_wait = use == Use::bulk || !state_->budget.may_spill();
  const std::optional<std::uint64_t> page =
      state_->cache.put(bytes, can_wait ? PageCache::Rank::late : PageCache::Rank::soon);
  if (!page) return std::nullopt;
  return Blob{*page, static_cast<std::uint32_t>(bytes.size()), false};
}

void BlobStore::close(Shelf& shelf) noexcept {
  state_->scratch.close(shelf);
}

void BlobStore::read(const Blob& blob, std::size_t offset, std::span<std::byte> into) const {
  if (into.empty()) return;
  ensure(offset + into.size() <= blob.bytes, "a read passes the end of a blob");
  blob.on_disk ? state_->scratch.read(blob.page, offset, into) : state_->cache.read(blob.page, offset, into);
}

bool BlobStore::is_on_disk(const Blob& blob) const noexcept {
  return blob.on_disk || state_->cache.is_on_disk(blob.page, blob.bytes);
}

void BlobStore::prefetch(const Blob& blob) const noexcept {
  blob.on_disk ? state_->scratch.prefetch(blob.page, blob.bytes)
               : state_->cache.prefetch(blob.page, blob.bytes);
}

void BlobStore::warm(const Blob& blob, std::size_t offset, std::size_t bytes) noexcept {
  if (!blob.on_disk) PageCache::warm(blob.page, offset, bytes);
}

void BlobStore::erase(Blob& blob) noexcept {
  if (blob.bytes == 0) return;
  blob.on_disk ? state_->scratch.erase(blob.page, blob.bytes) : state_->cache.erase(blob.page, blob.bytes);
  blob = {};
}

std::uint64_t BlobStore::peak_scratch_bytes() const {
  return state_->scratch.peak_bytes();
}

std::uint64_t BlobStore::spilled_bytes() const {
  return state_->spilled + state_->cache.spilled_bytes();
}

}  // namespace pointsweep
