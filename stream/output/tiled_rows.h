#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <span>
#include <string>

#include "core/storage/external_sorter.h"
#include "pointsweep/geometry.h"
#include "stream/output/tile_axis.h"

namespace pointsweep {

/// Sorts rows by the square that they lie in, and keeps their order within each. Its memory depends neither
/// on the number of rows nor on that of the squares.
class TiledRows {
 public:
  struct Tile {
    std::uint64_t key = 0;
    std::uint64_t count = 0;
    Box bounds;  ///< Of the finite points of all tiles, so that LAS gives them one grid.

    bool operator<(const Tile& other) const { return key < other.key; }
  };

  /// The schema and the runtime outlive it. `output` is for messages.
  TiledRows(const Schema& schema, double size, std::string output, Runtime& runtime);

  /// Rows whose x or y is not finite are left out, with a warning.
  void add(std::span<const std::byte> rows);

  /// Ends the adding. Each tile must be drained before the next is asked for.
  std::optional<Tile> next();
  /// Its lower left corner, as "X_Y".
  std::string name_of(const Tile& tile) const;
  void drain(const Tile& tile, const std::function<void(std::span<const std::byte> rows)>& take);

 private:
  std::uint64_t key_of(const Vec3& position);
  void file_tallies();

  const Schema& schema_;
  double size_;
  std::string output_;
  Runtime& runtime_;
  std::size_t record_bytes_;
  std::size_t block_rows_;
  std::array<TileAxis, 2> axes_;
  std::optional<std::array<std::int64_t, 2>> origin_;  // The tile whose key is 0.
  RecordSorter rows_;
  std::map<std::uint64_t, Tile> recent_;
  ExternalSorter<Tile> tallies_;  // A tile may have several.
  Buffer<std::byte> block_;
  std::span<const std::byte> sorted_;
  Box bounds_;
  std::uint64_t unplaced_ = 0;
  bool is_closed_ = false;
};

}  // namespace pointsweep
