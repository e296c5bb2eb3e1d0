#pragma once

#include <cstddef>

// Memory as the system hands it out. Nothing here is charged to a budget.
namespace pointsweep {

/// The size of a page of memory: 4 KiB on x86, and 4, 16 or 64 KiB on ARM.
std::size_t system_page_bytes() noexcept;

/// Zeroed memory that is resident only once it is touched; null if the system refuses.
void* map_memory(std::size_t bytes) noexcept;
/// The same at a multiple of `bytes`, which is a power of two and at least a page.
void* map_aligned_memory(std::size_t bytes) noexcept;
void unmap_memory(void* block, std::size_t bytes) noexcept;

/// Keeps `malloc` from mapping much for each thread and from hoarding freed blocks. It holds for the whole
/// process, so it is for a program to call, at its start.
void restrain_heap() noexcept;
/// Gives the heap's free pages back to the system.
void trim_heap() noexcept;

}  // namespace pointsweep
