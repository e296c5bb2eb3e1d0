#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <mutex>
#include <optional>
#include <span>
#include <string_view>

#include "core/storage/runtime.h"

namespace pointsweep::grid {

/// Grids lie in the plane of x and y, with a corner at the origin, and are cut into square tiles of so
/// many cells a side. Only tiles that hold something exist, so a far stray costs one tile.
inline constexpr std::int32_t tile_side = 256;
inline constexpr std::size_t tile_cells = std::size_t{tile_side} * tile_side;
/// Positions are whole numbers of ticks, so many to the side of a cell.
inline constexpr std::int32_t cell_ticks = 4096;
inline constexpr std::int32_t tile_ticks = tile_side * cell_ticks;

/// How many rings of tiles around one hold all that is within so many cells of it.
constexpr std::int32_t rings_within(std::int32_t cells) {
  return (cells + tile_side - 1) / tile_side;
}

struct TileKey {
  std::int32_t y = 0;
  std::int32_t x = 0;

  friend bool operator==(const TileKey&, const TileKey&) = default;
  friend bool operator<(const TileKey& a, const TileKey& b) { return a.y != b.y ? a.y < b.y : a.x < b.x; }
};

/// A position, in ticks from the lower left corner of its tile.
struct Place {
  TileKey tile;
  std::int32_t x = 0;
  std::int32_t y = 0;

  /// The cells of a tile are numbered row by row.
  std::uint32_t cell() const {
    return static_cast<std::uint32_t>(y) / cell_ticks * tile_side +
           static_cast<std::uint32_t>(x) / cell_ticks;
  }
};

/// Empty if the position is not finite, or over 2^38 cells from the origin. One that is below an edge
/// by no more than its rounding lies on it: 0.3 begins the fourth cell of 0.1, whatever offset it was stored
/// with.
inline std::optional<Place> place_of(double x, double y, double cell_size) {
  const double column = x / cell_size;
  const double row = y / cell_size;
  if (!(std::abs(column) < 0x1p38 && std::abs(row) < 0x1p38)) return std::nullopt;
  const auto ticks = [](double cells) {
    const double nudged = cells * cell_ticks + (std::abs(cells) * 0x1p-38 + 0x1p-16);
    const auto whole = static_cast<std::int64_t>(nudged);
    return whole - (static_cast<double>(whole) > nudged ? 1 : 0);
  };
  const std::int64_t u = ticks(column);
  const std::int64_t v = ticks(row);
  static_assert(tile_ticks == 1 << 20);
  return Place{{static_cast<std::int32_t>(v >> 20), static_cast<std::int32_t>(u >> 20)},
               static_cast<std::int32_t>(u & (tile_ticks - 1)),
               static_cast<std::int32_t>(v & (tile_ticks - 1))};
}

/// An array for each tile of a grid, in the blob store. Any threads `put`; after `close`, any threads read.
class TileStore {
 public:
  explicit TileStore(Runtime& runtime);
  ~TileStore() { clear(); }

  /// At most once for each key. An empty array makes no tile.
  template <class T>
  void put(TileKey key, const Buffer<T>& values) {
    put_bytes(key, std::as_bytes(std::span(values)));
  }
  void close();
  void clear() noexcept;

  /// The tiles are numbered in the order of their keys.
  std::size_t size() const { return tiles_.size(); }
  TileKey key(std::size_t tile) const { return tiles_[tile].key; }
  std::size_t bytes(std::size_t tile) const { return tiles_[tile].blob.bytes; }
  std::optional<std::size_t> find(TileKey key) const;
  void read(std::size_t tile, std::size_t offset, std::span<std::byte> into) const {
    store_.read(tiles_[tile].blob, offset, into);
  }
  /// Leaves `values` empty if there is no such tile.
  template <class T>
  void read(TileKey key, Buffer<T>& values) const {
    values.clear();
    if (const auto tile = find(key)) {
      values.resize(bytes(*tile) / sizeof(T));
      read(*tile, 0, std::as_writable_bytes(std::span(values)));
    }
  }

 private:
  struct Tile {
    TileKey key;
    Blob blob;
  };
  void put_bytes(TileKey key, std::span<const std::byte> bytes);

  BlobStore& store_;
  std::mutex mutex_;
  Buffer<Tile> tiles_;
};

/// The keys within `rings` of a tile that exists, in order.
Buffer<TileKey> keys_around(const TileStore& tiles, std::int32_t rings, Charge charge);

/// Calls `work` on the numbers below `count`, from as many threads as can have `bytes_each` of working
/// memory. `make_worker` is called once for each of those threads, so that its buffers are reused.
/// Progress is shown as `phase`, in shares of the input's points.
using TileWork = std::function<void(std::size_t number)>;
void for_each_tile(std::string_view phase, std::size_t count, std::uint64_t bytes_each, Runtime& runtime,
                   const std::function<TileWork()>& make_worker);

}  // namespace pointsweep::grid
