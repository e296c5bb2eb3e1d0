#include "pointsweep/align.h"

#include <fmt/core.h>

#include "stream/align/registration.h"
#include "stream/api/table_source.h"
#include "stream/api/tuned_run.h"
#include "stream/arrays/source_rows.h"
#include "stream/crs/systems.h"
#include "stream/input/row_expression.h"

namespace pointsweep {
namespace {

void require_one_frame(const Crs& moving, const Crs& fixed, Runtime& runtime) {
  if (const std::string conflict = crs_conflict(moving, fixed, runtime.memory); !conflict.empty()) {
    throw InputError(fmt::format(
        "the two clouds differ in their coordinate reference system (CRS): {}; reproject one of them",
        conflict));
  }
  for (const Crs* crs : {&moving, &fixed}) {
    if (const Units units = units_of(*crs, runtime.memory); !units.are_uniform()) {
      throw InputError(
          fmt::format("a rigid motion needs one unit of length on all axes, and the clouds are in {}; "
                      "reproject both first",
                      units.describe()));
    }
  }
}

Alignment aligned(const RowSource& moving, const RowSource& fixed, const AlignOptions& options,
                  Runtime& runtime) {
  Report& report = runtime.monitor.report();
  report.points_in = moving.size();
  Alignment result = register_rows(moving, fixed, options, runtime);
  report.figures = {{"align", "residual", result.residual}, {"align", "overlap", result.overlap}};
  if (!result.free_directions.empty()) {
    std::string motions;
    for (const std::string& motion : result.free_directions)
      motions += (motions.empty() ? "" : ", ") + motion;
    runtime.monitor.warn("the shape leaves a direction free, where the start stands as it was: " + motions);
  }
  return result;
}

}  // namespace

Alignment align(const std::vector<std::string>& moving, const std::vector<std::string>& fixed,
                const AlignOptions& options, const Settings& settings, Report& report) {
  return align(Files{.inputs = moving, .read = options.read},
               Files{.inputs = fixed, .read = {.crs = options.read.crs}}, options, settings, report);
}

Alignment align(const Source& moving, const Source& fixed, const AlignOptions& options,
                const Settings& settings, Report& report) {
  Alignment result;
  with_runtime(settings, {}, "", report, [&](Runtime& runtime) {
    const auto check = [&](const Schema& schema, std::uint64_t, std::uint64_t) {
      RowExpression::choosing(options.where, Skips::nothing, schema);
    };
    const SourceRows moving_rows(moving, runtime, check);
    const SourceRows fixed_rows(fixed, runtime, check);
    require_one_frame(moving_rows.metadata().crs, fixed_rows.metadata().crs, runtime);
    result = aligned(moving_rows, fixed_rows, options, runtime);
    moving_rows.verify_unchanged();
    fixed_rows.verify_unchanged();
  });
  return result;
}

Alignment align(const Table& moving, const Table& fixed, const AlignOptions& options,
                const Settings& settings, Report& report) {
  Alignment result;
  with_runtime(settings, {}, "", report, [&](Runtime& runtime) {
    result = aligned(TableSource(moving), TableSource(fixed), options, runtime);
  });
  return result;
}

}  // namespace pointsweep
