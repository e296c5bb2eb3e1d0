#pragma once

#include <memory>

#include "core/system/output_file.h"
#include "stream/raster/layer.h"

namespace pointsweep::raster {

/// The slopes, eastward and northward, that a difference of 1 between neighbouring cells stands for.
/// They are 0 for values that are no heights.
struct Steepness {
  double east = 0;
  double north = 0;
};

/// Writes a PNG with a pixel for each cell, tinted by its value, lit from the north-west, and transparent
/// where there is no data. A raster of over 8192 cells a side is halved until it fits.
void write_relief(std::unique_ptr<Layer> layer, Steepness steepness, OutputFile& output, Runtime& runtime);

}  // namespace pointsweep::raster
