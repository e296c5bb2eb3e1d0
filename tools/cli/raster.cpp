#include "pointsweep/raster.h"

#include "tools/cli/console.h"
#include "tools/cli/reports.h"
#include "tools/cli/settings.h"

namespace pointsweep::cli {
namespace {

RasterOptions raster_options_of(const Arguments& arguments) {
  RasterOptions options{.cell = arguments.number("cell", 0, infinity).value_or(0),
                        .where = where_of(arguments),
                        .gap = arguments.number("gap", 0, infinity)};
  if (options.cell == 0) arguments.reject("cell", "a number above 0");
  if (arguments.has("value")) options.value = arguments.text("value");
  if (const auto choice = arguments.choice("statistic")) options.statistic = static_cast<Statistic>(*choice);
  if (const auto b = arguments.numbers("bounds", 4, ','))
    options.bounds = {(*b)[0], (*b)[1], (*b)[2], (*b)[3]};
  return options;
}

}  // namespace

void raster_command(const Arguments& arguments) {
  with_reports(arguments, [&](RunRecord& record) {
    Console console(arguments.has("quiet"));
    write_raster(files_of(arguments), raster_options_of(arguments), settings_of(arguments, console),
                 record.report);
    console.say(summary(record));
  });
}

}  // namespace pointsweep::cli
