#pragma once

#include "core/engine/cloud.h"
#include "stream/sort/tile_set.h"

namespace pointsweep {

/// Runs a plan's passes over the tiles in one sweep along `axis`, with one neighbour search.
void sweep(TileSet& tiles, const SweepPlan& plan, std::size_t axis, Runtime& runtime);

}  // namespace pointsweep
