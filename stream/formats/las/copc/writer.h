#pragma once

#include "core/storage/spool.h"
#include "stream/formats/las/envelope.h"

namespace pointsweep::copc {

/// Writes the records, which it consumes, as the nodes of an octree, and then the hierarchy. The sink stands
/// at the envelope's first point, and the envelope is finished afterwards.
void write_points(Spool& records, const las::Totals& totals, las::Envelope& envelope, ByteSink& sink,
                  Runtime& runtime);

}  // namespace pointsweep::copc
