#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <span>

#include "core/grid/tile_store.h"
#include "stream/raster/extent.h"

namespace pointsweep::raster {

/// A raster of any size, as images have it: tiles and their rows count from the top left. Each tile is
/// `grid::tile_cells` floats, with NaN for no data; one that would be all NaN may be missing.
struct Layer {
  /// Sets the defined ones among the cells of a tile of the grid, which count from the bottom left.
  using Paint = std::function<void(grid::TileKey key, std::span<float> cells)>;

  /// Cuts `extent` out of a grid that has values in the tiles of `occupied` only. Any threads call `paint`.
  static std::unique_ptr<Layer> cut(const Extent& extent, const grid::TileStore& occupied, const Paint& paint,
                                    Runtime& runtime);

  Layer(std::int64_t columns, std::int64_t rows, Runtime& runtime)
      : width(columns), height(rows), tiles(runtime) {}

  std::int32_t tiles_across() const { return static_cast<std::int32_t>((width - 1) / grid::tile_side + 1); }
  std::int32_t tiles_down() const { return static_cast<std::int32_t>((height - 1) / grid::tile_side + 1); }
  /// Each cell of the result is the mean of the defined ones among four.
  std::unique_ptr<Layer> halved(Runtime& runtime) const;

  std::int64_t width;
  std::int64_t height;
  grid::TileStore tiles;
};

}  // namespace pointsweep::raster
