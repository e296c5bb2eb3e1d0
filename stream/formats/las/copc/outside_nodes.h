#pragma once

#include "core/engine/cropping.h"
#include "stream/formats/las/chunks/chunk_table.h"
#include "stream/formats/las/details.h"

namespace pointsweep::copc {

/// The chunks of the nodes that lie outside a region, by rising offset. There are none if the file is not
/// COPC, or if its hierarchy is damaged or is found to misplace a point.
Buffer<laz::Chunk> outside_nodes(const las::Input& input, const las::Details& details, const Region& region,
                                 Runtime& runtime);

}  // namespace pointsweep::copc
