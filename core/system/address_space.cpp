#include "core/system/address_space.h"

#include <malloc.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <cstdint>

namespace pointsweep {
namespace {

void* map_anonymous(std::size_t bytes) {
  void* block = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  return block == MAP_FAILED ? nullptr : block;
}

/// A huge page is one table of ordinary ones: 2 MiB with pages of 4 KiB, and 512 MiB with those of 64 KiB.
void prefer_huge_pages(void* block, std::size_t bytes) {
  const std::size_t page = system_page_bytes();
  if (bytes >= page / sizeof(std::uint64_t) * page) madvise(block, bytes, MADV_HUGEPAGE);
}

}  // namespace

std::size_t system_page_bytes() noexcept {
  static const auto bytes = static_cast<std::size_t>(sysconf(_SC_PAGESIZE));
  return bytes;
}

void* map_memory(std::size_t bytes) noexcept {
  void* block = map_anonymous(bytes);
  if (block != nullptr) prefer_huge_pages(block, bytes);
  return block;
}

void* map_aligned_memory(std::size_t bytes) noexcept {
  void* mapped = map_anonymous(2 * bytes);
  if (mapped == nullptr) return nullptr;
  const std::size_t lead = (bytes - reinterpret_cast<std::uintptr_t>(mapped) % bytes) % bytes;
  std::byte* block = static_cast<std::byte*>(mapped) + lead;
  if (lead > 0) munmap(mapped, lead);
  munmap(block + bytes, bytes - lead);
  prefer_huge_pages(block, bytes);
  return block;
}

void unmap_memory(void* block, std::size_t bytes) noexcept {
  munmap(block, bytes);
}

// Left alone, glibc keeps ever larger freed blocks. It also maps 64 MiB for each thread, which spares them a
// common lock, and harms only under a limit on the address space.
void restrain_heap() noexcept {
#ifdef __GLIBC__
  rlimit limit{};
  if (getrlimit(RLIMIT_AS, &limit) != 0 || limit.rlim_cur != RLIM_INFINITY) mallopt(M_ARENA_MAX, 1);
  mallopt(M_MMAP_THRESHOLD, 256 * 1024);
  mallopt(M_TRIM_THRESHOLD, 512 * 1024);
#endif
}

void trim_heap() noexcept {
#ifdef __GLIBC__
  malloc_trim(0);
#endif
}

}  // namespace pointsweep
