#pragma once

#include <memory>

#include "core/storage/spool.h"
#include "stream/sort/tile_set.h"

namespace pointsweep {

/// Sorts records into tiles within the budget, and consumes them. Those whose position is not finite are
/// left out. It is a distribution sort: a sample cuts space into cells, each record goes to its cell's
/// pile, and a pile is dealt again until it fits a thread's memory, where it is cut into tiles.
/// `guests`, if there are any, get tiles of their own. Tiles are slim along `axis`, which the sweep will
/// follow.
std::unique_ptr<TileSet> sort_into_tiles(RecordSource& records, const PointLayout& layout, Runtime& runtime,
                                         RecordSource* guests = nullptr, std::size_t axis = 0);

}  // namespace pointsweep
