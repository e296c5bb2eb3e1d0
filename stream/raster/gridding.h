#pragma once

#include <memory>

#include "pointsweep/raster.h"
#include "stream/input/rows.h"
#include "stream/raster/layer.h"

namespace pointsweep::raster {

struct Raster {
  Extent extent;
  std::unique_ptr<Layer> layer;
};

/// Reads the rows once, and consumes them. The options have been checked, and have a `gap`. The report's
/// `points_out` counts the points taken.
Raster make_raster(RowSource& rows, const RasterOptions& options, Runtime& runtime);

}  // namespace pointsweep::raster
