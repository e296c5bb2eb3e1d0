#include "stream/sweep/near_points.h"

namespace pointsweep {

NearPoints::NearPoints(const TileSet& tiles, Runtime& runtime)
    : tiles_(tiles),
      store_(runtime.store),
      most_bytes_(std::min(runtime.memory.cache_share(), runtime.tuning.cache_bytes) / 2),
      pages_(tiles.directory().size(), 0, runtime.charge("the active tiles")) {}

NearPoints::~NearPoints() {
  for (std::uint32_t tile = 0; tile < pages_.size(); ++tile) release(tile);
}

Blob NearPoints::operator[](std::uint32_t tile) const {
  const Blob& original = tiles_.points(tile);
  const std::uint64_t page = std::atomic_ref(pages_[tile]).load(std::memory_order_acquire);
  return page == 0 ? original : Blob{page, original.bytes, false};
}

void NearPoints::draw_in(std::uint32_t tile, Buffer<std::byte>& buffer) {
  const Blob& original = tiles_.points(tile);
  if (!original.on_disk || bytes_ + original.bytes > most_bytes_) return;
  if (buffer.size() < original.bytes) buffer.resize(original.bytes);
  const std::span bytes(buffer.data(), original.bytes);
  store_.read(original, 0, bytes);
  if (const std::optional<Blob> copy = store_.put_in_cache(bytes)) {
    bytes_ += copy->bytes;
    std::atomic_ref(pages_[tile]).store(copy->page, std::memory_order_release);
  }
}

void NearPoints::release(std::uint32_t tile) noexcept {
  if (pages_[tile] == 0) return;
  Blob copy = (*this)[tile];
  bytes_ -= copy.bytes;
  pages_[tile] = 0;
  store_.erase(copy);
}

}  // namespace pointsweep
