#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>

#include "pointsweep/run.h"

namespace pointsweep {

/// What a cell gets from the values of its points.
enum class Statistic : std::uint8_t {
  min,
  max,
  mean,
  count,
  surface  ///< Interpolated at its centre, on Delaunay triangles, whether it has points or not.
};

/// Lengths are in the unit of x and y.
struct RasterOptions {
  double cell = 0;          ///< The side of a cell. The edges lie at its multiples.
  std::string value = "z";  ///< An expression. Points at which it is not finite are left out.
  /// An expression for the points to take. Withheld points and noise are left out unless it names them.
  std::string where;
  Statistic statistic = Statistic::max;
  /// xmin, ymin, xmax and ymax, which are widened to whole cells. If empty, those of the points taken.
  std::optional<std::array<double, 4>> bounds;
  /// The diameter of the widest gap that `surface` fills: 1024 cells at most. If empty, 100 m.
  std::optional<double> gap;
};

/// Writes `files.output`: a shaded picture if its name ends in `.png` or `files.write.format` is "png", or
/// else a GeoTIFF of 32-bit floats with NaN for no data. Throws an `Error`, and then leaves no output behind.
void write_raster(const Files& files, const RasterOptions& options, const Settings& settings, Report& report);

}  // namespace pointsweep
