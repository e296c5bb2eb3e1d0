#include "core/storage/page_map.h"

#include <algorithm>
#include <bit>
#include <functional>

namespace pointsweep {
namespace {

constexpr auto taken_bits = [](const auto& group) { return group.taken; };
constexpr auto free_bits = [](const auto& group) { return ~group.taken; };
constexpr auto spare_bits = [](const auto& group) { return group.backed & ~group.taken; };

std::uint64_t ones(std::uint64_t bits) {
  return static_cast<std::uint64_t>(std::popcount(bits));
}

}  // namespace

/// Calls `visit(group, its first page, bits of the run)`.
template <class Visit>
void PageMap::for_each_group(PageRun run, Visit visit) {
  for (std::uint64_t page = run.first; page < run.last();) {
    const std::uint64_t count = std::min(run.last() - page, 64 - page % 64);
    visit(groups_[page / 64], page / 64 * 64, ~std::uint64_t{0} >> (64 - count) << (page % 64));
    page += count;
  }
}

/// The first page from `from` on whose bit is set, or `limit`, which is at most `end()`.
template <class Bits>
std::uint64_t PageMap::find(std::uint64_t from, std::uint64_t limit, Bits bits_of) const {
  for (std::uint64_t page = from; page < limit; page += 64 - page % 64) {
    if (const std::uint64_t ahead = bits_of(groups_[page / 64]) >> (page % 64))
      return std::min(limit, page + static_cast<std::uint64_t>(std::countr_zero(ahead)));
  }
  return limit;
}

void PageMap::mark_taken(PageRun run) {
  for_each_group(run, [&](Group& group, std::uint64_t, std::uint64_t bits) {
    group.taken |= bits;
    spare_ -= ones(group.backed & bits);
  });
  taken_ += run.count;
}

// Next fit. A cursor goes back to the start whenever enough has been freed to pay for the scan.
PageRun PageMap::take(Search search, std::uint64_t least, std::uint64_t most) {
  Cursor& cursor = cursors_[static_cast<std::size_t>(search)];
  if (cursor.freed_since_rewind > end() / 64 + least) cursor = {};
  PageRun run{cursor.page, 0};
  do {
    run.first = find(run.last(), end(), free_bits);
    const std::uint64_t last = find(run.first, std::min(run.first + most, end()), taken_bits);
    run.count = last == end() ? most : last - run.first;
  } while (run.count < least);
  groups_.resize(std::max(groups_.size(), (run.last() + 63) / 64));
  mark_taken(run);
  cursor.page = run.last();
  return run;
}

PageMap::SpareRun PageMap::spare_run_at(std::uint64_t first, std::uint64_t longest) {
  const std::uint64_t last = find(first, std::min(first + longest, end()), taken_bits);
  SpareRun run{{first, 0}};
  for_each_group({first, last - first}, [&](const Group& group, std::uint64_t start, std::uint64_t bits) {
    if ((bits &= group.backed) == 0) return;
    run.spare += ones(bits);
    run.count = start + std::bit_width(bits) - first;
  });
  return run;
}

std::span<PageMap::SpareRun> PageMap::take_spare(std::uint64_t spare, std::uint64_t longest,
                                                 std::span<SpareRun> room) {
  std::size_t count = 0;  // These are a heap, with the poorest on top.
  std::uint64_t total = 0;
  const auto drop_poorest = [&] {
    total -= room[0].spare;
    std::ranges::pop_heap(room.first(count--), std::greater(), &SpareRun::spare);
  };
  for (std::uint64_t first = find(0, end(), spare_bits); first < end();) {
    const SpareRun run = spare_run_at(first, longest);
    first = find(run.last(), end(), spare_bits);
    if (count == room.size() && run.spare <= room[0].spare) continue;
    if (count == room.size()) drop_poorest();
    room[count++] = run;
    std::ranges::push_heap(room.first(count), std::greater(), &SpareRun::spare);
    total += run.spare;
    while (count > 1 && total - room[0].spare >= spare) drop_poorest();
  }
  const std::span<SpareRun> runs = room.first(count);
  std::ranges::sort_heap(runs, std::greater(), &SpareRun::spare);
  for (const PageRun& run : runs) mark_taken(run);
  return runs;
}

void PageMap::free(PageRun run) {
  for_each_group(run, [&](Group& group, std::uint64_t, std::uint64_t bits) {
    group.taken &= ~bits;
    spare_ += ones(group.backed & bits);
  });
  taken_ -= run.count;
  for (Cursor& cursor : cursors_) cursor.freed_since_rewind += run.count;
}

void PageMap::back(PageRun run) {
  for_each_group(run, [&](Group& group, std::uint64_t, std::uint64_t bits) {
    backed_ += ones(~group.backed & bits);
    group.backed |= bits;
  });
  peak_backed_ = std::max(peak_backed_, backed_);
}

void PageMap::unback(PageRun run) {
  for_each_group(run, [&](Group& group, std::uint64_t, std::uint64_t bits) {
    backed_ -= ones(group.backed & bits);
    group.backed &= ~bits;
  });
}

}  // namespace pointsweep
