#include "core/storage/scratch_pages.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <exception>
#include <optional>

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "core/base/hash.h"
#include "core/base/scalar.h"
#include "core/system/file.h"
#include "core/system/machine.h"
#include "pointsweep/error.h"

namespace pointsweep {
namespace {

constexpr std::size_t payload_bytes = BlobStore::page_bytes;
constexpr std::size_t page_bytes = payload_bytes + sizeof(std::uint64_t);
constexpr std::uint64_t most_volumes = 16;
constexpr unsigned volume_shift = 56;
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

thread_local bool is_allocating = false;

/// Sets that for its own lifetime.
class AllocationMark {
 public:
  AllocationMark() { is_allocating = true; }
  AllocationMark(const AllocationMark&) = delete;
  AllocationMark& operator=(const AllocationMark&) = delete;
  ~AllocationMark() { is_allocating = false; }
};

}  // namespace

/// One file. Its pages are named from `base` on.
struct ScratchPages::Volume {
  Volume(MemoryBudget& budget, std::uint64_t number)
      : base(number << volume_shift), map(Charge{budget, "the map of the scratch file"}) {}

  const std::uint64_t base;
  std::optional<File> file;
  std::mutex mutex;
  PageMap map;
  std::atomic<unsigned> writers{0};  // A hint for others, who would wait for them.
};

ScratchPages::ScratchPages(MemoryBudget& budget, std::string folder) : folder_(std::move(folder)) {
  const std::uint64_t count =
      std::min<std::uint64_t>({budget.threads(), most_volumes, open_file_limit() / 32 + 1});
  while (volumes_.size() < count) volumes_.push_back(std::make_unique<Volume>(budget, volumes_.size()));
}

ScratchPages::~ScratchPages() = default;

bool ScratchPages::is_reserving() {
  return is_allocating;
}

// Taking turns fills the files evenly, so that each can reuse what is freed in it.
ScratchPages::Volume& ScratchPages::volume_for(const Shelf* shelf) {
  if (shelf != nullptr) return *volumes_[scramble(reinterpret_cast<std::uintptr_t>(shelf)) % volumes_.size()];
  for (std::size_t tried = 1;; ++tried) {
    Volume& volume = *volumes_[turn_++ % volumes_.size()];
    if (volume.writers == 0 || tried == volumes_.size()) return volume;
  }
}

ScratchPages::Volume& ScratchPages::volume_of(std::uint64_t page) const {
  return *volumes_[page >> volume_shift];
}

std::uint64_t ScratchPages::allocate(Volume& volume, std::uint64_t pages, Shelf* shelf) {
  // The room that waits on a shelf stays a small share of what it will hold.
  const std::uint64_t blobs =
      shelf == nullptr ? 0 : std::min(longest_shelf, pages_for(shelf->expected_bytes) / 8) / pages;
  const AllocationMark mark;
  const std::lock_guard lock(volume.mutex);
  if (!volume.file) volume.file = File::scratch(folder_);
  PageMap& map = volume.map;
  PageRun run;
  if (shelf == nullptr || (shelf->room.count < pages && blobs < 2)) {
    run = map.take(PageMap::Search::short_runs, pages, pages);
  } else {
    PageRun& room = shelf->room;
    if (room.count < pages) {
      map.free(std::exchange(room, {}));
      room = map.take(PageMap::Search::long_runs, (blobs + 3) / 4 * pages, blobs * pages);
    }
    run = {room.first, pages};
    room = {run.last(), room.count - pages};
  }
  map.back(run);
  used_pages_ += pages;
  return run.first;
}

void ScratchPages::close(Shelf& shelf) noexcept {
  if (shelf.expected_bytes == 0) return;
  Volume& volume = volume_for(&shelf);
  const std::lock_guard lock(volume.mutex);
  volume.map.free(std::exchange(shelf.room, {}));
}

std::uint64_t ScratchPages::put(std::span<const std::byte> bytes, Shelf* shelf) {
  if (shelf != nullptr && shelf->expected_bytes == 0) shelf = nullptr;
  Volume& volume = volume_for(shelf);
  const std::uint64_t first = allocate(volume, pages_for(bytes.size()), shelf);
  ++volume.writers;
  Transfer transfer;
  for (std::uint64_t page = first; !bytes.empty();) {
    std::size_t filled = 0;
    for (; filled < pages_per_call && !bytes.empty(); ++filled) {
      std::byte* to = transfer.data() + filled * page_bytes;
      const std::size_t count = std::min(bytes.size(), payload_bytes);
      std::memcpy(to, bytes.data(), count);
      std::memset(to + count, 0, payload_bytes - count);
      store(to + payload_bytes, checksum(to, volume.base + page + filled));
      bytes = bytes.subspan(count);
    }
    volume.file->write_at(page * page_bytes, std::span(transfer).first(filled * page_bytes));
    page += filled;
  }
  --volume.writers;
  return volume.base + first;
}

void ScratchPages::read(std::uint64_t first, std::size_t offset, std::span<std::byte> into) const {
  Transfer transfer;
  const Volume& volume = volume_of(first);
  std::uint64_t page = first - volume.base + offset / payload_bytes;
  offset %= payload_bytes;
  while (!into.empty()) {
    const std::size_t pages = std::min<std::uint64_t>(pages_per_call, pages_for(offset + into.size()));
    const std::size_t got =
        volume.file->read_at(page * page_bytes, std::span(transfer).first(pages * page_bytes));
    for (std::size_t i = 0; i < pages; ++i, ++page, offset = 0) {
      const std::byte* from = transfer.data() + i * page_bytes;
      if (got < (i + 1) * page_bytes ||
          load<std::uint64_t>(from + payload_bytes) != checksum(from, volume.base + page)) {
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
  const Volume& volume = volume_of(first);
  volume.file->prefetch((first - volume.base) * page_bytes, pages_for(bytes) * page_bytes);
}

// Overwriting is much cheaper than giving back and asking again, so an eighth of the peak stays in reserve.
void ScratchPages::erase(std::uint64_t first, std::size_t bytes) noexcept {
  Volume& volume = volume_of(first);
  used_pages_ -= pages_for(bytes);
  std::unique_lock lock(volume.mutex);
  volume.map.free({first - volume.base, pages_for(bytes)});
  const std::uint64_t reserve = std::max(least_reserve / volumes_.size(), volume.map.peak_backed_pages() / 8);
  const bool is_failing = std::uncaught_exceptions() > 0;  // The whole file is about to go.
  if (!is_failing && volume.map.spare_pages() > reserve && may_give_back_.exchange(false))
    give_back(volume, std::min(reserve / 4, largest_return), lock);
}

// A call may wait for the disk however little it discards, so the longest runs go and the short ones stay.
void ScratchPages::give_back(Volume& volume, std::uint64_t pages, std::unique_lock<std::mutex>& lock) {
  std::array<PageMap::SpareRun, most_discards> room;
  const std::span runs = volume.map.take_spare(pages, largest_return, room);
  lock.unlock();
  const auto kept = std::ranges::find_if_not(runs, [&](const PageRun& run) {
    return volume.file->discard(run.first * page_bytes, run.count * page_bytes);
  });
  lock.lock();
  std::for_each(runs.begin(), kept, [&](const PageRun& run) { volume.map.unback(run); });
  for (const PageRun& run : runs) volume.map.free(run);
  may_give_back_ = kept == runs.end();
}

std::uint64_t ScratchPages::used_bytes() const {
  return used_pages_ * page_bytes;
}

std::uint64_t ScratchPages::peak_bytes() const {
  std::uint64_t pages = 0;
  for (const auto& volume : volumes_) {
    const std::lock_guard lock(volume->mutex);
    pages += volume->map.peak_backed_pages();
  }
  return pages * page_bytes;
}

}  // namespace pointsweep
