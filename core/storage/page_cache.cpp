#include "core/storage/page_cache.h"

#include <algorithm>
#include <cstring>

#include "core/system/address_space.h"

namespace pointsweep {
namespace {

// Pages are named by their address. A slab is aligned to its size, and its first page holds the
// links of the others, so that following a chain does not touch the pages themselves. They need not
// match the system's pages.
constexpr std::size_t page_bytes = 4096;
constexpr std::size_t slab_bytes = 2 * mebibyte;
constexpr std::size_t slab_pages = slab_bytes / page_bytes;
static_assert(slab_pages * sizeof(std::uintptr_t) <= page_bytes);

template <class T>
T* at(std::uintptr_t address) {
  return reinterpret_cast<T*>(address);  // NOLINT(performance-no-int-to-ptr)
}

std::uintptr_t& next(std::uintptr_t page) {
  return at<std::uintptr_t>(page - page % slab_bytes)[page % slab_bytes / page_bytes];
}

std::size_t pages_for(std::size_t bytes) {
  return (bytes + page_bytes - 1) / page_bytes;
}

std::uintptr_t skip(std::uintptr_t page, std::size_t pages) {
  for (; pages > 0; --pages) page = next(page);
  return page;
}

/// Calls `visit(memory, done, bytes)` on each contiguous stretch of a blob's range.
template <class Visit>
void for_each_stretch(std::uintptr_t first, std::size_t offset, std::size_t total, Visit visit) {
  std::uintptr_t page = skip(first, offset / page_bytes);
  offset %= page_bytes;
  for (std::size_t done = 0; done < total; offset = 0) {
    const std::uintptr_t start = page + offset;
    std::size_t bytes = page_bytes - offset;
    for (; done + bytes < total && next(page) == page + page_bytes; page += page_bytes) bytes += page_bytes;
    bytes = std::min(bytes, total - done);
    visit(at<std::byte>(start), done, bytes);
    done += bytes;
    if (done < total) page = next(page);
  }
}

}  // namespace

PageCache::~PageCache() {
  for (void* slab : slabs_) unmap_memory(slab, slab_bytes);
}

bool PageCache::grow(std::unique_lock<std::mutex>& lock) {
  if (!budget_.grow_cache(slab_bytes)) return false;
  // The first touch clears the whole slab, which other threads need not wait for.
  lock.unlock();
  void* slab = map_aligned_memory(slab_bytes);
  const std::uintptr_t first = reinterpret_cast<std::uintptr_t>(slab) + page_bytes;
  const std::uintptr_t last = first + (slab_pages - 2) * page_bytes;
  for (std::uintptr_t page = first; slab != nullptr && page < last; page += page_bytes)
    next(page) = page + page_bytes;
  lock.lock();
  if (slab == nullptr) return false;
  slabs_.push_back(slab);
  next(last) = std::exchange(free_list_, first);
  free_pages_ += slab_pages - 1;
  return true;
}

std::optional<std::uint64_t> PageCache::put(std::span<const std::byte> bytes, std::uint64_t limit) {
  const std::size_t pages = pages_for(bytes.size());
  std::uintptr_t first = 0;
  {
    std::unique_lock lock(mutex_);
    for (;;) {
      if ((used_pages_ + pages) * page_bytes > limit) return std::nullopt;
      if (free_pages_ >= pages) break;
      if (!grow(lock)) return std::nullopt;
    }
    first = free_list_;
    free_list_ = skip(first, pages);
    free_pages_ -= pages;
    used_pages_ += pages;
  }
  for_each_stretch(first, 0, bytes.size(), [&](std::byte* memory, std::size_t done, std::size_t count) {
    std::memcpy(memory, bytes.data() + done, count);
  });
  return first;
}

void PageCache::read(std::uint64_t first, std::size_t offset, std::span<std::byte> into) const {
  for_each_stretch(first, offset, into.size(),
                   [&](const std::byte* memory, std::size_t done, std::size_t count) {
                     std::memcpy(into.data() + done, memory, count);
                   });
}

void PageCache::erase(std::uint64_t first, std::size_t bytes) noexcept {
  const std::size_t pages = pages_for(bytes);
  const std::uintptr_t last = skip(first, pages - 1);
  const std::lock_guard lock(mutex_);
  next(last) = std::exchange(free_list_, first);
  free_pages_ += pages;
  used_pages_ -= pages;
}

}  // namespace pointsweep
