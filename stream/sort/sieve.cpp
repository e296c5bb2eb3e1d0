#include "stream/sort/sieve.h"

#include <tbb/parallel_for.h>

#include <algorithm>
#include <atomic>

#include "core/base/pool.h"
#include "core/system/trace.h"
#include "stream/sort/room.h"
#include "stream/sort/sparse_values.h"
#include "stream/sort/tile_packer.h"

namespace pointsweep {
namespace {

constexpr const char* purpose = "removing points";

/// One thread's part in `sieve`.
class Sifter {
 public:
  Sifter(TileSet& from, const BlobList* keep, TileSet& to, Runtime& runtime)
      : from_(from),
        keep_(keep),
        to_(to),
        runtime_(runtime),
        packer_(to, runtime.charge(purpose)),
        sparse_(runtime.store, runtime.charge(purpose)),
        flags_(runtime.charge(purpose)),
        bytes_(runtime.charge(purpose)),
        slots_(runtime.charge(purpose)),
        leaves_(runtime.charge(purpose)) {}

  /// How many of a tile's points stay.
  std::size_t count(std::uint32_t tile) {
    flags_.assign(from_.directory()[tile].count, 1);
    if (keep_ != nullptr) runtime_.store.read((*keep_)[tile], 0, std::as_writable_bytes(std::span(flags_)));
    return flags_.size() - std::ranges::count(flags_, 0);
  }

  void sift(std::uint32_t tile, bool consumes) {
    const std::size_t left = count(tile);
    const bool is_whole = left == flags_.size();
    if (left > 0 && !(is_whole && consumes)) copy_survivors(tile);
    if (!consumes) return;
    BlobList blobs(runtime_, 0);
    blobs.reserve(1 + to_.layout().payload.size());
    std::swap(blobs.append(), from_.points(tile));
    for (const AnyColumn& column : to_.layout().payload)
      std::swap(blobs.append(), (*from_.find(column))[tile]);
    if (is_whole) to_.add(from_.directory()[tile], blobs);
  }

 private:
  void copy_survivors(std::uint32_t tile) {
    const Tile& info = from_.directory()[tile];
    const std::size_t leaf_bytes = info.leaves * sizeof(Leaf);
    make_room(bytes_, leaf_bytes + info.count * to_.layout().record_bytes());
    const Blob& points = from_.points(tile);
    runtime_.store.read(points, 0, {bytes_.data(), points.bytes});
    std::vector<TilePacker::Values> payload;
    std::byte* at = bytes_.data() + points.bytes;
    for (const AnyColumn& column : to_.layout().payload) {
      const Blob& blob = (*from_.find(column))[tile];
      if (blob.bytes < info.count * column.bytes) {
        sparse_.open(blob, info.count, column.bytes);
        sparse_.expand({0, static_cast<std::uint32_t>(info.count)}, at);
      } else {
        runtime_.store.read(blob, 0, {at, blob.bytes});
      }
      payload.push_back({std::exchange(at, at + info.count * column.bytes), column.bytes});
    }
    make_room(slots_, info.count);
    leaves_.clear();
    std::size_t count = 0;
    for (std::size_t leaf = 0; leaf < info.leaves; ++leaf) {
      const SlotRange slots = load<Leaf>(&bytes_[leaf * sizeof(Leaf)]).slots;
      const std::size_t first = count;
      for (std::uint32_t slot = slots.first; slot < slots.first + slots.count; ++slot) {
        slots_[count] = slot;
        count += flags_[slot] != 0 ? 1 : 0;
      }
      if (count > first) leaves_.emplace_back(&slots_[first], count - first);
    }
    packer_.add({&bytes_[leaf_bytes], to_.layout().payload_offset()}, payload, leaves_, info.is_guest);
  }

  TileSet& from_;
  const BlobList* keep_;
  TileSet& to_;
  Runtime& runtime_;
  TilePacker packer_;
  SparseValues sparse_;
  Buffer<std::uint8_t> flags_;
  Buffer<std::byte> bytes_;
  Buffer<std::uint32_t> slots_;
  Buffer<TilePacker::Members> leaves_;
};

}  // namespace

std::unique_ptr<TileSet> sieve(TileSet& tiles, std::optional<Column<std::uint8_t>> keep,
                               const PointLayout& layout, bool consumes, Runtime& runtime) {
  const std::uint32_t count = tiles.directory().size();
  auto result = std::make_unique<TileSet>(runtime, layout, count);
  Pool<Sifter> sifters(
      [&] { return std::make_unique<Sifter>(tiles, keep ? tiles.find(*keep) : nullptr, *result, runtime); });
  std::atomic<std::uint64_t> left{0};
  const trace::Loop counting("count");
  tbb::parallel_for(0U, count, [&](std::uint32_t tile) {
    const trace::Task task(counting);
    left += sifters.lease()->count(tile);
    runtime.monitor.advance(0);
  });
  if (4 * left < 3 * tiles.size_when_sorted()) return nullptr;

  runtime.monitor.begin_phase("tile", tiles.size());
  // In order, whichever task takes them, so that scratch is read from start to end.
  std::atomic<std::uint32_t> next{0};
  const trace::Loop sifting("sift");
  tbb::parallel_for(0U, count, [&](std::uint32_t) {
    const trace::Task task(sifting);
    const std::uint32_t tile = next++;
    sifters.lease()->sift(tile, consumes);
    runtime.monitor.advance(tiles.directory()[tile].count);
  });
  result->close(tiles.size_when_sorted());
  return result;
}

}  // namespace pointsweep
