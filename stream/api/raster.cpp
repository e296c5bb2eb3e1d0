#include "pointsweep/raster.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "core/grid/surface.h"
#include "stream/api/tuned_run.h"
#include "stream/arrays/source_rows.h"
#include "stream/crs/systems.h"
#include "stream/crs/upright.h"
#include "stream/input/row_expression.h"
#include "stream/input/text_warning.h"
#include "stream/raster/geotiff_file.h"
#include "stream/raster/relief.h"
#include "stream/report/text.h"

namespace pointsweep {
namespace {

constexpr double usual_gap_metres = 100;

bool wants_picture(const std::string& output, const std::string& format) {
  const std::string name = format.empty() ? output : "." + format;
  if (has_extension(name, ".png")) return true;
  if (has_extension(name, ".tif") || has_extension(name, ".tiff")) return false;
  if (format.empty() && output_target(output).empty()) return false;
  throw UsageError(
      fmt::format("a raster cannot be written as '{}'; give a name that ends in .tif or .png", name));
}

void check(const RasterOptions& options) {
  if (!(options.cell > 0 && options.cell < 1e100))
    throw UsageError("the cell of a raster must be a size above 0");
  if (options.gap && options.statistic != Statistic::surface)
    throw UsageError("only a surface fills gaps; add --statistic surface, or drop --gap");
  if (options.gap && !(*options.gap >= 0 && *options.gap <= grid::Surface::longest_reach * options.cell)) {
    throw UsageError(fmt::format("the gap must be from 0 to {} cells; lower --gap or raise --cell",
                                 grid::Surface::longest_reach));
  }
  if (options.bounds) raster::refuse_oversized(raster::Extent::covering(*options.bounds, options.cell));
  (void)Expression(options.value);
  if (!options.where.empty()) (void)Expression(options.where);
}

raster::Steepness steepness_of(const RasterOptions& options, const raster::Extent& extent,
                               const Units& units) {
  const Expression value(options.value);
  if (options.statistic == Statistic::count || !(value.reads("z") || value.reads("height"))) return {};
  const Vec3 metres =
      units.metres_at({0, static_cast<double>(extent.bottom + extent.top) / 2 * options.cell, 0});
  return {metres.z / (std::max(metres.x, 1e-9) * options.cell), metres.z / (metres.y * options.cell)};
}

}  // namespace

void write_raster(const Files& files, const RasterOptions& options, const Settings& settings,
                  Report& report) {
  write_raster(files, files.output, files.write.format, options, settings, report);
}

void write_raster(const Source& source, const std::string& path, const std::string& format,
                  const RasterOptions& options, const Settings& settings, Report& report) {
  report = {};
  check(options);
  const bool is_picture = wants_picture(path, format);
  with_runtime(settings, {}, path, report, [&](Runtime& runtime) {
    OutputFile output(path, &runtime.monitor);
    SourceRows inputs(source, runtime, [&](const Schema& schema, std::uint64_t, std::uint64_t) {
      (void)RowExpression(options.value, schema);
      (void)RowExpression::choosing(options.where, Skips::nothing, schema);
    });
    report.points_in = inputs.size();
    warn_of_text_in(options.value, inputs.metadata(), runtime.monitor);
    warn_of_text_in(options.where, inputs.metadata(), runtime.monitor);
    const Crs& crs = inputs.metadata().crs;
    require_upright(crs, "a raster", runtime.memory);
    const Units units = units_of(crs, runtime.memory);
    const GeoKeys keys = is_picture ? GeoKeys{} : geo_keys_of(crs, runtime.memory);
    if (!is_picture && keys.values.empty() && !crs.identity.empty())
      runtime.monitor.warn(
          fmt::format("{}: GeoTIFF cannot express the input's CRS, so the raster has none", output.name()));

    RasterOptions settled = options;
    settled.gap = options.gap.value_or(std::max(usual_gap_metres / units.metres_at({}).y, 8 * options.cell));
    raster::Raster made = raster::make_raster(inputs, settled, runtime);
    inputs.verify_unchanged();
    runtime.monitor.notice(
        fmt::format("{}: {} x {} cells", output.name(), made.extent.width(), made.extent.height()));
    if (is_picture) {
      raster::write_relief(std::move(made.layer), steepness_of(options, made.extent, units), output, runtime);
    } else {
      raster::write_geotiff(std::move(made), options.cell, keys, output, runtime);
    }
    output.commit();
  });
}

}  // namespace pointsweep
