#pragma once

#include <cstdint>

#include "core/system/output_file.h"
#include "stream/crs/geo_keys.h"
#include "stream/raster/gridding.h"

namespace pointsweep::raster {

/// Writes tiles of floats, compressed by Deflate, and overviews down to one tile. `keys` may be empty. A file
/// that might have more than `largest_classic` bytes is a BigTIFF.
void write_geotiff(Raster raster, double cell, const GeoKeys& keys, OutputFile& output, Runtime& runtime,
                   std::uint64_t largest_classic = 0xffffffff);

}  // namespace pointsweep::raster
