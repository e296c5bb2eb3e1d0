#include <algorithm>
#include <cmath>

#include "core/system/output_file.h"
#include "pointsweep/picture.h"
#include "stream/report/text.h"
#include "tools/cli/console.h"
#include "tools/cli/reports.h"
#include "tools/cli/settings.h"

namespace pointsweep::cli {
namespace {

DrawOptions draw_options_of(const Arguments& arguments) {
  DrawOptions options{
      .where = where_of(arguments),
      .color = arguments.text("color"),
      .azimuth = arguments.number("azimuth", -infinity, infinity),
      .elevation = arguments.number("elevation", -90, 90),
      .cut = arguments.text("cut") == "none" ? infinity : arguments.number("cut", -infinity, infinity),
      .zoom = arguments.number("zoom", 0.001, 1e6).value_or(1),
      .point_size = arguments.number("point-size", 0.01, 8).value_or(1)};
  if (const auto up = arguments.choice("up")) options.up.emplace()[*up % 3] = *up < 3 ? 1 : -1;
  if (const auto c = arguments.numbers("center", 3, ',')) options.center = {(*c)[0], (*c)[1], (*c)[2]};
  if (const auto size = arguments.numbers("size", 2, 'x')) {
    if (std::ranges::any_of(
            *size, [](double side) { return side < 16 || side > 16384 || side != std::floor(side); })) {
      arguments.reject("size", "two whole numbers from 16 to 16384");
    }
    options.size = {static_cast<int>((*size)[0]), static_cast<int>((*size)[1])};
  }
  if (const auto range = arguments.numbers("range", 2, ',')) {
    if ((*range)[0] == (*range)[1]) arguments.reject("range", "two different numbers");
    options.range = {(*range)[0], (*range)[1]};
  }
  return options;
}

}  // namespace

void render_command(const Arguments& arguments) {
  with_reports(arguments, [&](RunRecord& record) {
    Console console(arguments.has("quiet"));
    const Settings settings = settings_of(arguments, console);
    std::vector<Source> clouds{files_of(arguments)};
    if (arguments.has("beside")) clouds.emplace_back(Files{.inputs = {arguments.text("beside")}});
    const DrawOptions options = draw_options_of(arguments);
    const std::string output = arguments.text("output");
    if (!has_extension(output, ".png") && !output_target(output).empty())
      arguments.reject("output", "a name that ends in .png");
    draw_picture(clouds, output, options, settings, record.report);
  });
}

}  // namespace pointsweep::cli
