#pragma once

#include <cstdint>
#include <memory>
#include <optional>

#include "stream/sort/tile_set.h"

namespace pointsweep {

/// The tiles without the points whose `keep` is 0, and with the columns of `layout`. That saves a sort, but
/// thin leaves are slow to search: null if over a quarter of the points would be gone since the last sort.
/// With `consumes`, a result leaves `tiles` empty.
std::unique_ptr<TileSet> sieve(TileSet& tiles, std::optional<Column<std::uint8_t>> keep,
                               const PointLayout& layout, bool consumes, Runtime& runtime);

}  // namespace pointsweep
