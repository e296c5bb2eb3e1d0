#include "core/grid/tile_store.h"

#include <tbb/parallel_for.h>
#include <tbb/task_group.h>

#include <algorithm>
#include <atomic>
#include <iterator>

#include "core/system/trace.h"

namespace pointsweep::grid {

TileStore::TileStore(Runtime& runtime)
    : store_(runtime.store), tiles_(runtime.charge("the tiles of a grid (are its cells too small?)")) {}

void TileStore::put_bytes(TileKey key, std::span<const std::byte> bytes) {
  if (bytes.empty()) return;
  Blob blob = store_.put(bytes);
  try {
    const std::lock_guard lock(mutex_);
    tiles_.push_back({key, blob});
  } catch (...) {
    store_.erase(blob);
    throw;
  }
}

void TileStore::close() {
  std::ranges::sort(tiles_, std::less(), &Tile::key);
}

void TileStore::clear() noexcept {
  for (Tile& tile : tiles_) store_.erase(tile.blob);
  tiles_ = Buffer<Tile>(tiles_.get_allocator());
}

std::optional<std::size_t> TileStore::find(TileKey key) const {
  const auto found = std::ranges::lower_bound(tiles_, key, std::less(), &Tile::key);
  if (found == tiles_.end() || found->key != key) return std::nullopt;
  return found - tiles_.begin();
}

Buffer<TileKey> keys_around(const TileStore& tiles, std::int32_t rings, Charge charge) {
  Buffer<TileKey> keys(charge);
  for (std::size_t i = 0; i < tiles.size(); ++i) keys.push_back(tiles.key(i));
  for (const TileKey step : {TileKey{0, 1}, TileKey{0, -1}, TileKey{1, 0}, TileKey{-1, 0}}) {
    for (std::int32_t ring = 0; ring < rings; ++ring) {
      Buffer<TileKey> shifted = keys;
      for (TileKey& key : shifted) key = {key.y + step.y, key.x + step.x};
      Buffer<TileKey> both(charge);
      std::ranges::set_union(keys, shifted, std::back_inserter(both), std::less());
      keys.swap(both);
    }
  }
  return keys;
}

void for_each_tile(std::string_view phase, std::size_t count, std::uint64_t bytes_each, Runtime& runtime,
                   const std::function<TileWork()>& make_worker) {
  const std::uint64_t affordable = std::max<std::uint64_t>(1, runtime.memory.available() / bytes_each);
  const std::size_t workers = std::min<std::uint64_t>({affordable, runtime.threads, count});
  const std::uint64_t points = runtime.monitor.report().points_in;
  runtime.monitor.begin_phase(phase, points);
  std::atomic<std::size_t> next{0};
  const trace::Loop loop("grid tiles");
  tbb::parallel_for(std::size_t{0}, workers, [&](std::size_t) {
    const TileWork work = make_worker();
    for (std::size_t number = next++; number < count && !tbb::is_current_task_group_canceling();
         number = next++) {
      const trace::Task task(loop);
      work(number);
      runtime.monitor.advance(points / count + (number < points % count ? 1 : 0));
    }
  });
}

}  // namespace pointsweep::grid
