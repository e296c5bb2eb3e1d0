#include "stream/raster/layer.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace pointsweep::raster {
namespace {

using grid::tile_side;
using grid::TileKey;

constexpr const char* purpose = "a tile of the raster";
constexpr float no_data = std::numeric_limits<float>::quiet_NaN();

/// Makes the tiles with these keys, which may repeat. `fill` gets one without data, and working space.
void fill_tiles(Layer& layer, Buffer<TileKey>& keys, Runtime& runtime,
                const std::function<void(TileKey, Buffer<float>& tile, Buffer<float>& spare)>& fill) {
  std::ranges::sort(keys, std::less());
  keys.erase(std::unique(keys.begin(), keys.end()), keys.end());
  grid::for_each_tile("raster", keys.size(), 4 * mebibyte, runtime, [&] {
    return [&, tile = Buffer<float>(runtime.charge(purpose)),
            spare = Buffer<float>(runtime.charge(purpose))](std::size_t number) mutable {
      tile.assign(grid::tile_cells, no_data);
      fill(keys[number], tile, spare);
      if (!std::ranges::all_of(tile, [](float value) { return std::isnan(value); }))
        layer.tiles.put(keys[number], tile);
    };
  });
  layer.tiles.close();
}

/// Calls `visit` with each tile of a grid that a rectangle touches.
template <class Visit>
void for_each_touched(const Extent& cells, const Visit& visit) {
  static_assert(tile_side == 1 << 8);
  if (cells.empty()) return;
  for (std::int64_t y = cells.bottom >> 8; y <= (cells.top - 1) >> 8; ++y) {
    for (std::int64_t x = cells.left >> 8; x <= (cells.right - 1) >> 8; ++x)
      visit(TileKey{static_cast<std::int32_t>(y), static_cast<std::int32_t>(x)});
  }
}

float mean_of_defined(std::initializer_list<float> values) {
  double sum = 0;
  int count = 0;
  for (const float value : values) {
    if (std::isnan(value)) continue;
    sum += value;
    ++count;
  }
  return count == 0 || std::isnan(sum) ? no_data : static_cast<float>(sum / count);
}

}  // namespace

std::unique_ptr<Layer> Layer::cut(const Extent& extent, const grid::TileStore& occupied, const Paint& paint,
                                  Runtime& runtime) {
  auto layer = std::make_unique<Layer>(extent.width(), extent.height(), runtime);
  Buffer<TileKey> keys(runtime.charge(purpose));
  for (std::size_t i = 0; i < occupied.size(); ++i) {
    const Extent part = Extent::of(occupied.key(i)).within(extent);
    for_each_touched(
        {part.left - extent.left, extent.top - part.top, part.right - extent.left, extent.top - part.bottom},
        [&](TileKey key) { keys.push_back(key); });
  }
  fill_tiles(*layer, keys, runtime, [&](TileKey key, Buffer<float>& tile, Buffer<float>& cells) {
    const std::int64_t left = extent.left + std::int64_t{key.x} * tile_side;
    const std::int64_t top = extent.top - std::int64_t{key.y} * tile_side;
    const Extent covered = Extent{left, top - tile_side, left + tile_side, top}.within(extent);
    for_each_touched(covered, [&](TileKey source) {
      if (!occupied.find(source)) return;
      cells.assign(grid::tile_cells, no_data);
      paint(source, cells);
      const Extent whole = Extent::of(source);
      const Extent part = whole.within(covered);
      for (std::int64_t y = part.bottom; y < part.top; ++y) {
        std::copy_n(&cells[(y - whole.bottom) * tile_side + part.left - whole.left], part.width(),
                    &tile[(top - 1 - y) * tile_side + part.left - left]);
      }
    });
  });
  return layer;
}

std::unique_ptr<Layer> Layer::halved(Runtime& runtime) const {
  constexpr std::int32_t half = tile_side / 2;
  auto layer = std::make_unique<Layer>((width + 1) / 2, (height + 1) / 2, runtime);
  Buffer<TileKey> keys(runtime.charge(purpose));
  for (std::size_t i = 0; i < tiles.size(); ++i) keys.push_back({tiles.key(i).y / 2, tiles.key(i).x / 2});
  fill_tiles(*layer, keys, runtime, [&](TileKey key, Buffer<float>& tile, Buffer<float>& cells) {
    for (std::int32_t quarter = 0; quarter < 4; ++quarter) {
      tiles.read({2 * key.y + quarter / 2, 2 * key.x + quarter % 2}, cells);
      if (cells.empty()) continue;
      float* corner = &tile[(quarter / 2 * tile_side + quarter % 2) * half];
      for (std::int32_t y = 0; y < half; ++y) {
        for (std::int32_t x = 0; x < half; ++x) {
          const float* four = &cells[2 * (y * tile_side + x)];
          corner[y * tile_side + x] =
              mean_of_defined({four[0], four[1], four[tile_side], four[tile_side + 1]});
        }
      }
    }
  });
  return layer;
}

}  // namespace pointsweep::raster
