#include "core/system/memory.h"

#include <fmt/core.h>

#include <algorithm>
#include <atomic>
#include <cstdlib>
#include <iterator>
#include <mutex>
#include <shared_mutex>

#include "core/system/address_space.h"
#include "pointsweep/error.h"

namespace pointsweep {
namespace {

constexpr std::size_t mapped_threshold = 32 * kibibyte;
constexpr std::uint64_t thread_bytes = 8 * mebibyte;
constexpr std::uint64_t stack_bytes = mebibyte / 2;  // What a thread touches of its stack.

std::uint64_t margin_of(std::uint64_t cap) {
  return 12 * mebibyte + cap / 32;
}

std::uint64_t working_share_of(std::uint64_t cap) {
  return std::max(36 * mebibyte, 20 * mebibyte + cap / 4);
}

/// The margin has room for the stacks of the first four.
std::uint64_t stacks_of(unsigned threads) {
  return (threads - std::min(threads, 4U)) * stack_bytes;
}

/// The cache keeps an eighth.
unsigned threads_for(std::uint64_t cap, unsigned wanted) {
  const std::uint64_t most = (cap - margin_of(cap)) / 8 * 7 / (thread_bytes + stack_bytes);
  return static_cast<unsigned>(std::clamp<std::uint64_t>(wanted, 1, most));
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

/// Mapped blocks that were freed and stay charged. Most are soon wanted again, and a new one would cost a
/// fault for each page, under a lock of the whole process.
class SpareBlocks {
 public:
  explicit SpareBlocks(unsigned threads) : most_bytes_((2 + 3 * threads) * mebibyte) {
    blocks_.reserve(16 * (2 + threads));
  }
  SpareBlocks(const SpareBlocks&) = delete;
  SpareBlocks& operator=(const SpareBlocks&) = delete;
  ~SpareBlocks() { clear(); }

  std::uint64_t bytes() const { return bytes_; }

  /// One of exactly that size, or null.
  void* take(std::size_t bytes) {
    const std::lock_guard lock(mutex_);
    const auto found = std::ranges::find(blocks_.rbegin(), blocks_.rend(), bytes, &Block::bytes);
    if (found == blocks_.rend()) return nullptr;
    void* const start = found->start;
    blocks_.erase(std::next(found).base());
    bytes_ -= bytes;
    return start;
  }

  /// These return how many bytes went back to the system.
  std::uint64_t add(void* start, std::size_t bytes) noexcept {
    if (bytes > largest) {
      unmap_memory(start, bytes);
      return bytes;
    }
    const std::lock_guard lock(mutex_);
    const std::uint64_t freed = reduce_to(most_bytes_ - bytes, blocks_.capacity() - 1);
    blocks_.push_back({start, bytes});
    bytes_ += bytes;
    return freed;
  }
  std::uint64_t clear() noexcept {
    const std::lock_guard lock(mutex_);
    return reduce_to(0, 0);
  }

 private:
  static constexpr std::size_t largest = 3 * mebibyte / 2;

  struct Block {
    void* start;
    std::size_t bytes;
  };

  std::uint64_t reduce_to(std::uint64_t bytes, std::size_t count) noexcept {
    const std::uint64_t before = bytes_;
    while (bytes_ > bytes || blocks_.size() > count) {
      unmap_memory(blocks_.front().start, blocks_.front().bytes);
      bytes_ -= blocks_.front().bytes;
      blocks_.erase(blocks_.begin());
    }
    return before - bytes_;
  }

  const std::uint64_t most_bytes_;
  std::mutex mutex_;
  std::vector<Block> blocks_;  // The oldest first.
  std::atomic<std::uint64_t> bytes_{0};
};

}  // namespace

struct MemoryBudget::State {
  State(std::uint64_t limit, Cache cache, unsigned wanted_threads)
      : cap(limit),
        may_spill(cache == Cache::bounded),
        threads(threads_for(cap, wanted_threads)),
        usable(cap - margin_of(cap) - stacks_of(threads)),
        // Larger buffers than this gain nothing, and an unlimited budget must not ask for them.
        working_share(std::max(std::min(working_share_of(cap), 4096 * mebibyte), threads * thread_bytes)),
        cache_share(may_spill ? usable - working_share : usable),
        cushion(6 * mebibyte + cap / 64 + threads * mebibyte / 4),
        spares(threads) {}

  /// Takes `bytes`, if that leaves `spare`.
  bool take(std::uint64_t bytes, std::uint64_t spare = 0) {
    std::uint64_t before = used;
    do {
      if (bytes > usable - before || spare > usable - before - bytes) return false;
    } while (!used.compare_exchange_weak(before, before + bytes));
    return true;
  }

  /// Shrinks the cache as far as that takes.
  bool take_for_work(std::uint64_t bytes) {
    const auto attempt = [&] { return take(bytes, cached > cache_share ? cushion : 0); };
    if (attempt()) return true;
    if (bytes > usable - working()) return false;
    const std::shared_lock no_loans(lending);
    while (!attempt()) {
      if (!drop_spares() && !(recall && recall())) return take(bytes);
    }
    return true;
  }

  bool drop_spares() {
    const std::uint64_t freed = spares.clear();
    used -= freed;
    return freed > 0;
  }

  /// What is reserved or cached.
  std::uint64_t needed() const {
    const std::uint64_t all = used;
    return all - std::min(all, spares.bytes());
  }

  std::uint64_t working() const {
    const std::uint64_t all = needed();
    return all - std::min<std::uint64_t>(all, cached);
  }

  /// More than the cushion, so that a buffer which comes and goes does not call in a loan each time.
  std::uint64_t unlent() const { return cushion + cushion / 2; }

  const std::uint64_t cap;
  const bool may_spill;
  const unsigned threads;
  const std::uint64_t usable;
  const std::uint64_t working_share;
  const std::uint64_t cache_share;
  /// Stays free while the cache borrows: the heap keeps small blocks that were freed, and emptying the cache
  /// takes some memory itself.
  const std::uint64_t cushion;
  SpareBlocks spares;
  std::function<bool()> recall;
  std::shared_mutex lending;           // Held in common by those who wait for a loan to come back.
  std::atomic<std::uint64_t> used{0};  // Working memory, spare blocks and cache.
  std::atomic<std::uint64_t> cached{0};
};

MemoryBudget::MemoryBudget(std::uint64_t cap, Cache cache, unsigned threads) {
  ensure(cap >= smallest_budget, "the budget is below the smallest allowed");
  state_ = std::make_unique<State>(cap, cache, threads);
}

MemoryBudget::~MemoryBudget() = default;

std::uint64_t MemoryBudget::cap() const {
  return state_->cap;
}

unsigned MemoryBudget::threads() const {
  return state_->threads;
}

std::uint64_t MemoryBudget::working_share() const {
  return state_->working_share;
}

std::uint64_t MemoryBudget::cache_share() const {
  return state_->cache_share;
}

bool MemoryBudget::may_spill() const {
  return state_->may_spill;
}

std::uint64_t MemoryBudget::available() const {
  const std::uint64_t left = working_share() - std::min(working_share(), state_->working());
  return may_spill() ? left : std::min(left, state_->usable - state_->needed());
}

void MemoryBudget::reserve(std::uint64_t bytes, std::string_view purpose) {
  if ((fault_hook() && fault_hook()()) || !state_->take_for_work(bytes)) refuse(bytes, purpose);
}

void MemoryBudget::release(std::uint64_t bytes) noexcept {
  state_->used -= bytes;
}

void MemoryBudget::refuse(std::uint64_t bytes, std::string_view purpose) const {
  const std::uint64_t need =
      (may_spill() ? state_->working() : state_->needed()) + std::min(bytes, unlimited_memory / 16);
  const auto room_in = [&](std::uint64_t cap) {
    return may_spill() ? working_share_of(cap) : cap - margin_of(cap) - stacks_of(threads());
  };
  std::uint64_t enough = cap();
  do {
    enough += enough / 16;
  } while (enough < unlimited_memory && room_in(enough) < need);
  throw ResourceError(fmt::format("not enough memory for {}: it takes {}; use --memory {}M or more", purpose,
                                  describe_bytes(bytes), enough / mebibyte + 1));
}

bool MemoryBudget::grow_cache(std::uint64_t bytes) {
  std::uint64_t before = state_->cached;
  if (before + bytes > cache_share()) return false;
  if (!state_->take(bytes) && !(state_->drop_spares() && state_->take(bytes))) return false;
  while (!state_->cached.compare_exchange_weak(before, before + bytes)) {
    if (before + bytes <= cache_share()) continue;
    release(bytes);
    return false;
  }
  return true;
}

bool MemoryBudget::borrow(std::uint64_t bytes) {
  const std::unique_lock lock(state_->lending, std::try_to_lock);
  if (!lock || !may_spill() || !state_->take(bytes, state_->unlent())) return false;
  state_->cached += bytes;
  return true;
}

void MemoryBudget::shrink_cache(std::uint64_t bytes) noexcept {
  state_->cached -= bytes;
  release(bytes);
}

std::uint64_t MemoryBudget::cache_room() const {
  const std::uint64_t idle = state_->usable - state_->used;
  const std::uint64_t own = cache_share() - std::min<std::uint64_t>(cache_share(), state_->cached);
  return std::max(std::min(own, idle + state_->spares.bytes()), idle - std::min(idle, state_->unlent()));
}

void MemoryBudget::set_recall(std::function<bool()> recall) {
  state_->recall = std::move(recall);
}

void MemoryBudget::set_fault_hook(std::function<bool()> hook) {
  fault_hook() = std::move(hook);
}

void* MemoryBudget::allocate(std::size_t bytes, const char* purpose) {
  if (bytes >= mapped_threshold && !fault_hook()) {
    if (void* spare = state_->spares.take(footprint(bytes))) return spare;
  }
  reserve(footprint(bytes), purpose);
  void* block = bytes < mapped_threshold ? std::malloc(std::max<std::size_t>(bytes, 1)) : map_memory(bytes);
  if (block != nullptr) return block;
  release(footprint(bytes));
  throw ResourceError(fmt::format("the system refused {} of memory for {}; lower --memory or raise its limit",
                                  describe_bytes(bytes), purpose));
}

void MemoryBudget::free(void* block, std::size_t bytes) noexcept {
  if (bytes < mapped_threshold) {
    std::free(block);
    release(footprint(bytes));
  } else {
    release(state_->spares.add(block, footprint(bytes)));
  }
}

std::string describe_bytes(std::uint64_t bytes) {
  if (bytes < kibibyte) return fmt::format("{} bytes", bytes);
  auto value = static_cast<double>(bytes) / 1024;
  std::size_t unit = 0;
  for (; value >= 1024; value /= 1024) ++unit;
  return fmt::format("{:.{}f} {}iB", value, value < 10 ? 1 : 0, "KMGTPE"[unit]);
}

}  // namespace pointsweep
