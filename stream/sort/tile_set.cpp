#include "stream/sort/tile_set.h"

#include <algorithm>

namespace pointsweep {

void BlobList::clear() noexcept {
  for (Blob& blob : blobs_) store_->erase(blob);
  blobs_ = Buffer<Blob>(blobs_.get_allocator());
}

TileSet::TileSet(Runtime& runtime, const PointLayout& layout, std::size_t expected_tiles)
    : runtime_(runtime),
      layout_(layout),
      added_(runtime.charge("the directory of tiles")),
      first_locations_(added_.get_allocator()),
      points_(runtime, 0) {
  added_.reserve(expected_tiles);
  points_.reserve(expected_tiles);
  for (const AnyColumn& column : layout.payload) create(column).reserve(expected_tiles);
}

void TileSet::add(const Contents& contents) {
  BlobList blobs(runtime_, 1 + layout_.payload.size());
  blobs[0] = runtime_.store.put(contents.points);
  std::span<const std::byte> rest = contents.payload;
  for (std::size_t i = 0; i < layout_.payload.size(); ++i) {
    const std::size_t bytes = contents.tile.count * layout_.payload[i].bytes;
    blobs[i + 1] = runtime_.store.put(rest.first(bytes));
    rest = rest.subspan(bytes);
  }
  add(contents.tile, blobs);
}

void TileSet::add(const Tile& tile, BlobList& blobs) {
  const std::lock_guard lock(mutex_);
  added_.push_back(tile);
  std::swap(points_.append(), blobs[0]);
  for (std::size_t i = 0; i < layout_.payload.size(); ++i)
    std::swap(find(layout_.payload[i])->append(), blobs[i + 1]);
}

void TileSet::close(std::uint64_t size_when_sorted) {
  first_locations_.reserve(added_.size());
  for (const Tile& tile : added_) first_locations_.push_back(std::exchange(size_, size_ + tile.count));
  size_when_sorted_ = std::max(size_, size_when_sorted);
  directory_.emplace(std::move(added_));
}

BlobList* TileSet::find(AnyColumn column) {
  const auto found = columns_.find(column.id);
  return found == columns_.end() ? nullptr : &found->second;
}

BlobList& TileSet::create(AnyColumn column) {
  return columns_.try_emplace(column.id, runtime_, points_.size()).first->second;
}

void TileSet::drop_all_but(const Columns& keep) {
  std::erase_if(columns_, [&](const auto& entry) {
    return std::ranges::count(keep, entry.first, &AnyColumn::id) == 0;
  });
}

}  // namespace pointsweep
