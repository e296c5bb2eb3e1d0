#include "core/storage/page_cache.h"

#include <algorithm>
#include <bit>
#include <cstring>
#include <shared_mutex>
#include <tuple>

#include "core/system/address_space.h"
#include "core/system/crew.h"

namespace pointsweep {
namespace {

constexpr std::size_t slab_bytes = 2 * mebibyte;
constexpr std::size_t slab_pages = 512;
/// As much as a page of scratch holds. They need not match the system's pages.
constexpr std::size_t cache_page_bytes = BlobStore::page_bytes;
static_assert(slab_pages * cache_page_bytes <= slab_bytes);

std::size_t cache_pages_for(std::size_t bytes) {
  return (bytes + cache_page_bytes - 1) / cache_page_bytes;
}

/// Which pages of a slab are taken.
class PageBits {
 public:
  /// The first page from `page` on that is taken or not, as asked, or the end.
  std::size_t find(std::size_t page, bool taken) const {
    for (; page < slab_pages; page += 64 - page % 64) {
      const std::uint64_t ahead = (taken ? words_[page / 64] : ~words_[page / 64]) >> (page % 64);
      if (ahead != 0) return page + static_cast<std::size_t>(std::countr_zero(ahead));
    }
    return slab_pages;
  }

  void flip(std::size_t first, std::size_t count) {
    for (std::size_t some = 0; count > 0; first += some, count -= some) {
      some = std::min(count, 64 - first % 64);
      words_[first / 64] ^= ~std::uint64_t{0} >> (64 - some) << (first % 64);
    }
  }

 private:
  std::array<std::uint64_t, slab_pages / 64> words_{};
};

}  // namespace

/// A page is named by the address of its slab's record plus its number.
struct alignas(slab_pages) PageCache::Slab {
  /// Held in common while bytes are copied or pages change hands, and alone to move or rerank the slab.
  std::shared_mutex place;
  std::atomic<std::byte*> memory{nullptr};  // Null once it is evicted.
  std::atomic<Rank> rank{Rank::late};
  std::atomic<std::uint32_t> taken_pages{0};
  Slab* older = nullptr;
  std::uint64_t entry = 0;  // Tells which of two came into use first.

  std::mutex bits_mutex;
  PageBits bits;

  // These are by the first page of a run.
  std::array<std::uint16_t, slab_pages> run_pages;
  std::array<std::uint64_t, slab_pages> next_run;
  std::array<std::uint64_t, slab_pages> scratch_page;

  bool is_open(Rank wanted) const { return memory != nullptr && rank == wanted && taken_pages < slab_pages; }
};

struct PageCache::Run {
  Slab* slab = nullptr;
  std::size_t page = 0;

  static Run named(std::uint64_t name) {
    // NOLINTNEXTLINE(performance-no-int-to-ptr)
    return {reinterpret_cast<Slab*>(name - name % slab_pages), name % slab_pages};
  }
  std::uint64_t name() const { return reinterpret_cast<std::uintptr_t>(slab) + page; }
  std::size_t pages() const { return slab->run_pages[page]; }
  std::size_t bytes() const { return pages() * cache_page_bytes; }
  /// Null if it lies in scratch.
  std::byte* memory() const {
    std::byte* start = slab->memory;
    return start == nullptr ? nullptr : start + page * cache_page_bytes;
  }
  std::uint64_t& next() const { return slab->next_run[page]; }
  std::uint64_t& scratch_page() const { return slab->scratch_page[page]; }
};

PageCache::PageCache(MemoryBudget& budget, ScratchPages& scratch) : budget_(budget), scratch_(scratch) {
  if (!budget.may_spill()) return;
  budget.set_recall([this] {
    if (ScratchPages::is_reserving()) return false;
    const std::lock_guard lock(mutex_);
    return evict(Rank::soon);
  });
}

PageCache::~PageCache() {
  budget_.set_recall({});
  for (const auto& slab : slabs_) {
    if (slab->memory != nullptr) unmap_memory(slab->memory, slab_bytes);
  }
}

/// Calls `visit(run, offset in the run, bytes before, bytes)` for a range of a blob. It may free the run.
template <class Visit>
void PageCache::for_each_run(std::uint64_t first, std::size_t offset, std::size_t bytes, Visit visit) {
  for (std::size_t done = 0; done < bytes;) {
    const Run run = Run::named(first);
    const std::size_t skipped = std::min(offset, run.bytes());
    const std::size_t count = std::min(run.bytes() - skipped, bytes - done);
    first = run.next();
    offset -= skipped;
    if (count > 0) visit(run, skipped, done, count);
    done += count;
  }
}

std::optional<std::uint64_t> PageCache::put(std::span<const std::byte> bytes, Rank rank) {
  std::uint64_t first = 0;
  std::uint64_t* link = &first;
  std::size_t done = 0;
  try {
    while (done < bytes.size() && make_room(rank, cache_pages_for(bytes.size() - done))) {
      Slab* const slab = find_open(rank);
      if (slab == nullptr) continue;  // Another thread was faster.
      const std::shared_lock lock(slab->place);
      while (done < bytes.size()) {
        const Run run = take_run(*slab, rank, cache_pages_for(bytes.size() - done));
        if (run.slab == nullptr) break;
        const std::size_t count = std::min(run.bytes(), bytes.size() - done);
        std::memcpy(run.memory(), &bytes[done], count);
        done += count;
        *std::exchange(link, &run.next()) = run.name();
        *link = 0;
      }
    }
  } catch (...) {
    erase(first, done);
    throw;
  }
  if (done == bytes.size()) return first;
  erase(first, done);
  return std::nullopt;
}

/// A few pages for each slab do not count, as looking for the very last ones would take long.
bool PageCache::has_free(Rank rank, std::size_t pages) const {
  return tally(rank).free_pages >= static_cast<std::int64_t>(pages) + 2 * tally(rank).slabs;
}

PageCache::Slab* PageCache::find_open(Rank rank) {
  std::atomic<Slab*>& cursor =
      cursors_[thread_number() % cursors_.size()].slab[static_cast<std::size_t>(rank)];
  Slab* const last = cursor;
  if (last != nullptr && last->is_open(rank)) return last;
  for (Slab* const start : {last, newest_.load()}) {
    for (Slab* slab = start; slab != nullptr; slab = slab->older) {
      if (slab->is_open(rank)) return cursor = slab;
    }
  }
  return nullptr;
}

PageCache::Run PageCache::take_run(Slab& slab, Rank rank, std::size_t most) {
  const std::lock_guard lock(slab.bits_mutex);
  if (!slab.is_open(rank)) return {};
  const std::size_t first = slab.bits.find(0, false);
  const std::size_t count = std::min(most, slab.bits.find(first, true) - first);
  slab.bits.flip(first, count);
  slab.run_pages[first] = static_cast<std::uint16_t>(count);
  if (slab.taken_pages.fetch_add(static_cast<std::uint32_t>(count)) == 0) --tally(rank).empty_slabs;
  tally(rank).free_pages -= static_cast<std::int64_t>(count);
  return {&slab, first};
}

bool PageCache::make_room(Rank rank, std::size_t pages) {
  const Rank other = rank == Rank::late ? Rank::soon : Rank::late;
  const bool may_evict = rank == Rank::soon && budget_.may_spill();
  while (!has_free(rank, pages)) {
    if (budget_.cache_room() < slab_bytes && (may_evict ? tally(other).slabs : tally(other).empty_slabs) == 0)
      return false;
    const std::lock_guard lock(mutex_);
    if (has_free(rank, pages) || rerank_empty(rank)) continue;
    while (!add_slab(rank)) {
      if (!may_evict || !evict(Rank::late)) return false;
    }
  }
  return true;
}

bool PageCache::rerank_empty(Rank rank) {
  if (tally(rank == Rank::late ? Rank::soon : Rank::late).empty_slabs == 0) return false;
  for (const auto& slab : slabs_) {
    if (slab->memory == nullptr || slab->rank == rank || slab->taken_pages != 0) continue;
    const std::lock_guard lock(slab->place);
    if (slab->taken_pages != 0) continue;
    leave(*slab);
    enter(*slab, rank);
    return true;
  }
  return false;
}

bool PageCache::add_slab(Rank rank) {
  const auto unused = std::ranges::find_if(evicted_, [](const Slab* slab) { return slab->taken_pages == 0; });
  const std::size_t charge = slab_bytes + (unused == evicted_.end() ? sizeof(Slab) : 0);
  if (!budget_.grow_cache(charge) && !budget_.borrow(charge)) return false;
  void* const memory = map_aligned_memory(slab_bytes);
  if (memory == nullptr) {
    budget_.shrink_cache(charge);
    return false;
  }
  Slab* slab = nullptr;
  if (unused == evicted_.end()) {
    slab = slabs_.emplace_back(std::make_unique<Slab>()).get();
    slab->older = newest_;
    newest_ = slab;
  } else {
    slab = *unused;
    evicted_.erase(unused);
  }
  const std::lock_guard lock(slab->place);
  slab->memory = static_cast<std::byte*>(memory);
  enter(*slab, rank);
  return true;
}

// The cheapest goes first. Among full slabs that is the oldest, which most often holds the input's rows, and
// those wait longest.
bool PageCache::evict(Rank highest) {
  const auto cost = [](const Slab& slab) {
    const std::uint32_t pages = slab.taken_pages;
    return std::tuple(pages != 0, slab.rank.load(), pages / (slab_pages / 3 + 1), slab.entry);
  };
  Slab* victim = nullptr;
  for (const auto& slab : slabs_) {
    if (slab->memory != nullptr && slab->rank <= highest &&
        (victim == nullptr || cost(*slab) < cost(*victim)))
      victim = slab.get();
  }
  if (victim == nullptr) return false;
  const std::lock_guard lock(victim->place);
  for (Run run{victim, victim->bits.find(0, true)}; run.page < slab_pages;
       run.page = victim->bits.find(run.page + run.pages(), true)) {
    run.scratch_page() = scratch_.put({run.memory(), run.bytes()}, nullptr);
  }
  if (victim->rank == Rank::soon) spilled_bytes_ += victim->taken_pages * cache_page_bytes;
  leave(*victim);
  unmap_memory(victim->memory.exchange(nullptr), slab_bytes);
  budget_.shrink_cache(slab_bytes);
  evicted_.push_back(victim);
  return true;
}

void PageCache::enter(Slab& slab, Rank rank) {
  slab.rank = rank;
  slab.entry = entries_++;
  ++tally(rank).slabs;
  ++tally(rank).empty_slabs;
  tally(rank).free_pages += slab_pages;
}

void PageCache::leave(Slab& slab) {
  Tally& own = tally(slab.rank);
  --own.slabs;
  own.empty_slabs -= slab.taken_pages == 0 ? 1 : 0;
  own.free_pages -= static_cast<std::int64_t>(slab_pages - slab.taken_pages);
}

void PageCache::read(std::uint64_t first, std::size_t offset, std::span<std::byte> into) const {
  for_each_run(first, offset, into.size(),
               [&](Run run, std::size_t start, std::size_t done, std::size_t count) {
                 const std::shared_lock lock(run.slab->place);
                 if (const std::byte* memory = run.memory()) {
                   std::memcpy(&into[done], memory + start, count);
                 } else {
                   scratch_.read(run.scratch_page(), start, into.subspan(done, count));
                 }
               });
}

// It needs no lock, since asking for memory that has gone meanwhile does no harm.
void PageCache::warm(std::uint64_t first, std::size_t offset, std::size_t bytes) noexcept {
  constexpr std::size_t line_bytes = 64;
  for_each_run(first, offset, std::min(bytes, 16 * line_bytes),
               [](Run run, std::size_t start, std::size_t, std::size_t count) {
                 const std::byte* memory = run.memory();
                 if (memory == nullptr) return;
                 for (std::size_t at = 0; at < count; at += line_bytes)
                   __builtin_prefetch(memory + start + at);
                 __builtin_prefetch(memory + start + count - 1);
               });
}

bool PageCache::is_on_disk(std::uint64_t first, std::size_t bytes) const noexcept {
  bool found = false;
  for_each_run(first, 0, bytes, [&](Run run, auto...) { found = found || run.memory() == nullptr; });
  return found;
}

void PageCache::prefetch(std::uint64_t first, std::size_t bytes) const noexcept {
  for_each_run(first, 0, bytes, [&](Run run, auto...) {
    if (run.memory() == nullptr) scratch_.prefetch(run.scratch_page(), run.bytes());
  });
}

void PageCache::erase(std::uint64_t first, std::size_t bytes) noexcept {
  for_each_run(first, 0, bytes, [&](Run run, auto...) {
    Slab& slab = *run.slab;
    const std::shared_lock place(slab.place);
    const std::size_t pages = run.pages();
    if (slab.memory == nullptr) scratch_.erase(run.scratch_page(), run.bytes());
    const std::lock_guard lock(slab.bits_mutex);
    slab.bits.flip(run.page, pages);
    const bool is_empty = slab.taken_pages.fetch_sub(static_cast<std::uint32_t>(pages)) == pages;
    if (slab.memory == nullptr) return;
    tally(slab.rank).empty_slabs += is_empty ? 1 : 0;
    tally(slab.rank).free_pages += static_cast<std::int64_t>(pages);
  });
}

std::uint64_t PageCache::used_bytes() const {
  std::int64_t pages = 0;
  for (const Tally& own : tallies_) pages += own.slabs * std::int64_t{slab_pages} - own.free_pages;
  return static_cast<std::uint64_t>(std::max<std::int64_t>(pages, 0)) * cache_page_bytes;
}

std::uint64_t PageCache::room() const {
  const std::int64_t pages =
      tally(Rank::soon).free_pages + tally(Rank::late).slabs * std::int64_t{slab_pages};
  return static_cast<std::uint64_t>(pages) * cache_page_bytes + budget_.cache_room();
}

}  // namespace pointsweep
