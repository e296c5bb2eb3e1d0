#include "core/storage/scratch_pages.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <exception>

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "core/base/scalar.h"
#include "pointsweep/error.h"

namespace pointsweep {
namespace {

constexpr std::size_t payload_bytes = BlobStore::page_bytes;
constexpr std::size_t page_bytes = payload_bytes + sizeof(std::uint64_t);
constexpr std::size_t pages_per_call = 32;
constexpr std::uint64_t least_reserve = 16 * mebibyte / page_bytes;
constexpr std::uint64_t longest_shelf = mebibyte / page_bytes;
// These keep one turn of giving back short, since it cannot be cancelled.
constexpr std::uint64_t largest_return = 32 * mebibyte / page_bytes;
constexpr std::size_t most_discards = 128;

using Transfer = std::array<std::byte, pages_per_call * page_bytes>;

std::uint64_t pages_for(std::size_t bytes) {
  return (bytes + payload_bytes - 1) / payload_bytes;
}

/// Mixing in the page's number also catches a sound page in the wrong place, and a page of zeros.
std::uint64_t checksum(const std::byte* page, std::uint64_t number) {
  return XXH3_64bits(page, payload_bytes) ^ number;
}

}  // namespace

ScratchPages::ScratchPages(MemoryBudget& budget, std::string folder)
    : folder_(std::move(folder)), map_(Charge{budget, "the map of the scratch file"}) {}

std::uint64_t ScratchPages::allocate(std::uint64_t pages, Shelf* shelf) {
  // The room that waits on a shelf stays a small share of what it will hold.
  const std::uint64_t blobs =
      shelf == nullptr ? 0 : std::min(longest_shelf, pages_for(shelf->expected_bytes) / 8) / pages;
  const std::lock_guard lock(mutex_);
  if (!file_) file_ = File::scratch(folder_);
  PageRun run;
  if (shelf == nullptr || (shelf->room.count < pages && blobs < 2)) {
    run = map_.take(PageMap::Search::short_runs, pages, pages);
  } else {
    PageRun& room = shelf->room;
    if (room.count < pages) {
      map_.free(std::exchange(room, {}));
      room = map_.take(PageMap::Search::long_runs, (blobs + 3) / 4 * pages, blobs * pages);
    }
    run = {room.first, pages};
    room = {run.last(), room.count - pages};
  }
  map_.back(run);
  return run.first;
}

void ScratchPages::close(Shelf& shelf) noexcept {
  const std::lock_guard lock(mutex_);
  map_.free(std::exchange(shelf.room, {}));
}

std::uint64_t ScratchPages::put(std::span<const std::byte> bytes, Shelf* shelf) {
  const std::uint64_t first = allocate(pages_for(bytes.size()), shelf);
  Transfer transfer;
  for (std::uint64_t page = first; !bytes.empty();) {
    std::size_t filled = 0;
    for (; filled < pages_per_call && !bytes.empty(); ++filled) {
      std::byte* to = transfer.data() + filled * page_bytes;
      const std::size_t count = std::min(bytes.size(), payload_bytes);
      std::memcpy(to, bytes.data(), count);
      std::memset(to + count, 0, payload_bytes - count);
      store(to + payload_bytes, checksum(to, page + filled));
      bytes = bytes.subspan(count);
    }
    file_->write_at(page * page_bytes, std::span(transfer).first(filled * page_bytes));
    page += filled;
  }
  return first;
}

void ScratchPages::read(std::uint64_t first, std::size_t offset, std::span<std::byte> into) const {
  Transfer transfer;
  std::uint64_t page = first + offset / payload_bytes;
  offset %= payload_bytes;
  while (!into.empty()) {
    const std::size_t pages = std::min<std::uint64_t>(pages_per_call, pages_for(offset + into.size()));
    const std::size_t got = file_->read_at(page * page_bytes, std::span(transfer).first(pages * page_bytes));
    for (std::size_t i = 0; i < pages; ++i, ++page, offset = 0) {
      const std::byte* from = transfer.data() + i * page_bytes;
      if (got < (i + 1) * page_bytes || load<std::uint64_t>(from + payload_bytes) != checksum(from, page)) {
        throw ResourceError(
            fmt::format("the scratch file in {} is damaged at byte {}: its checksum is wrong; "
                        "check the disk, or choose another with --scratch",
                        folder_, page * page_bytes));
      }
      const std::size_t count = std::min(into.size(), payload_bytes - offset);
      std::memcpy(into.data(), from + offset, count);
      into = into.subspan(count);
    }
  }
}

void ScratchPages::prefetch(std::uint64_t first, std::size_t bytes) const noexcept {
  file_->prefetch(first * page_bytes, pages_for(bytes) * page_bytes);
}

// Overwriting is much cheaper than giving back and asking again, so an eighth of the peak stays in reserve.
void ScratchPages::erase(std::uint64_t first, std::size_t bytes) noexcept {
  std::unique_lock lock(mutex_);
  map_.free({first, pages_for(bytes)});
  const std::uint64_t reserve = std::max(least_reserve, map_.peak_backed_pages() / 8);
  const bool is_failing = std::uncaught_exceptions() > 0;  // The whole file is about to go.
  if (may_give_back_ && !is_failing && map_.spare_pages() > reserve)
    give_back(std::min(reserve / 4, largest_return), lock);
}

// A call may wait for the disk however little it discards, so the longest runs go and the short ones stay.
void ScratchPages::give_back(std::uint64_t pages, std::unique_lock<std::mutex>& lock) {
  std::array<PageMap::SpareRun, most_discards> room;
  const std::span runs = map_.take_spare(pages, largest_return, room);
  may_give_back_ = false;
  lock.unlock();
  const auto kept = std::ranges::find_if_not(runs, [&](const PageRun& run) {
    return file_->discard(run.first * page_bytes, run.count * page_bytes);
  });
  lock.lock();
  std::for_each(runs.begin(), kept, [&](const PageRun& run) { map_.unback(run); });
  for (const PageRun& run : runs) map_.free(run);
  may_give_back_ = kept == runs.end();
}

std::uint64_t ScratchPages::used_bytes() const {
  const std::lock_guard lock(mutex_);
  return map_.taken_pages() * page_bytes;
}

std::uint64_t ScratchPages::peak_bytes() const {
  const std::lock_guard lock(mutex_);
  return map_.peak_backed_pages() * page_bytes;
}

}  // namespace pointsweep
