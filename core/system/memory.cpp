#include "core/system/memory.h"

#include <fmt/core.h>

#include <algorithm>
#include <cstdlib>

#include "core/system/address_space.h"
#include "pointsweep/error.h"

namespace pointsweep {
namespace {

constexpr std::size_t mapped_threshold = 32 * kibibyte;

std::uint64_t margin_of(std::uint64_t cap) {
  return 12 * mebibyte + cap / 32;
}

std::uint64_t working_share_of(std::uint64_t cap) {
  return std::max(36 * mebibyte, 20 * mebibyte + cap / 4);
}

/// What the system really hands out for a request.
std::size_t footprint(std::size_t bytes) {
  const std::size_t page = system_page_bytes();
  return bytes < mapped_threshold ? bytes + 16 : (bytes + page - 1) & ~(page - 1);
}

std::function<bool()>& fault_hook() {
  static std::function<bool()> hook;
  return hook;
}

}  // namespace

MemoryBudget::MemoryBudget(std::uint64_t cap, Cache cache)
    : cap_(cap),
      cache_(cache),
      usable_(cap - margin_of(cap)),
      // Larger buffers than this gain nothing, and an unlimited budget must not ask for them.
      working_share_(std::min(working_share_of(cap), 4096 * mebibyte)),
      cache_share_(may_spill() ? usable_ - working_share_of(cap) : usable_) {
  ensure(cap >= smallest_budget, "the budget is below the smallest allowed");
}

std::uint64_t MemoryBudget::available() const {
  const std::uint64_t cached = cached_;
  const std::uint64_t used = used_;
  return std::min(working_share_ - std::min(working_share_, used - cached), usable_ - used);
}

bool MemoryBudget::take(std::uint64_t bytes) {
  std::uint64_t used = used_;
  do {
    if (bytes > usable_ - used) return false;
  } while (!used_.compare_exchange_weak(used, used + bytes));
  return true;
}

void MemoryBudget::reserve(std::uint64_t bytes, std::string_view purpose) {
  if ((fault_hook() && fault_hook()()) || !take(bytes)) refuse(bytes, purpose);
}

void MemoryBudget::release(std::uint64_t bytes) noexcept {
  used_ -= bytes;
}

void MemoryBudget::refuse(std::uint64_t bytes, std::string_view purpose) const {
  const std::uint64_t cached = cached_;
  const std::uint64_t need = used_ - (may_spill() ? cached : 0) + std::min(bytes, unlimited_memory / 16);
  std::uint64_t cap = cap_;
  do {
    cap += cap / 16;
  } while (cap < unlimited_memory && (may_spill() ? working_share_of(cap) : cap - margin_of(cap)) < need);
  throw ResourceError(fmt::format("not enough memory for {}: it takes {}; use --memory {}M or more", purpose,
                                  describe_bytes(bytes), cap / mebibyte + 1));
}

bool MemoryBudget::grow_cache(std::uint64_t bytes) {
  if (cached_ + bytes > cache_share_ || !take(bytes)) return false;
  cached_ += bytes;
  return true;
}

void MemoryBudget::set_fault_hook(std::function<bool()> hook) {
  fault_hook() = std::move(hook);
}

void* allocate_charged(MemoryBudget& budget, std::size_t bytes, const char* purpose) {
  budget.reserve(footprint(bytes), purpose);
  void* block = bytes < mapped_threshold ? std::malloc(std::max<std::size_t>(bytes, 1)) : map_memory(bytes);
  if (block != nullptr) return block;
  budget.release(footprint(bytes));
  throw ResourceError(fmt::format("the system refused {} of memory for {}; lower --memory or raise its limit",
                                  describe_bytes(bytes), purpose));
}

void free_charged(MemoryBudget& budget, void* block, std::size_t bytes) noexcept {
  if (bytes < mapped_threshold) {
    std::free(block);
  } else {
    unmap_memory(block, bytes);
  }
  budget.release(footprint(bytes));
}

std::string describe_bytes(std::uint64_t bytes) {
  if (bytes < kibibyte) return fmt::format("{} bytes", bytes);
  auto value = static_cast<double>(bytes) / 1024;
  std::size_t unit = 0;
  for (; value >= 1024; value /= 1024) ++unit;
  return fmt::format("{:.{}f} {}iB", value, value < 10 ? 1 : 0, "KMGTPE"[unit]);
}

}  // namespace pointsweep
