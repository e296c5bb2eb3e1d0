#include "stream/input/info.h"

#include <fmt/core.h>

#include "stream/report/json.h"
#include "stream/report/text.h"
#include "tools/cli/console.h"
#include "tools/cli/settings.h"

namespace pointsweep::cli {
namespace {

/// Without the digits that the field does not hold.
std::string describe_value(double value, const Field& field) {
  if (field.is_scaled()) return fmt::format("{:.15g}", value);
  return field.type == ScalarType::float32 ? fmt::format("{}", static_cast<float>(value))
                                           : fmt::format("{}", value);
}

std::string describe(const CloudInfo& info) {
  std::string text;
  const auto add = [&](std::string_view name, std::string_view value) {
    text += fmt::format("{:<10}{}\n", name, value);
  };
  if (info.files > 1) add("files", with_commas(info.files));
  add("format", info.format);
  add("points",
      with_commas(info.points) + (info.non_finite_points > 0
                                      ? fmt::format(" ({} not finite)", with_commas(info.non_finite_points))
                                      : ""));
  if (info.grid) add("grid", fmt::format("{} x {}", info.grid->width, info.grid->height));
  if (info.stations > 0) add("stations", with_commas(info.stations));
  for (std::size_t axis = 0; axis < 3 && !info.bounds.empty(); ++axis) {
    const Field& field = *info.schema.find(std::string{"xyz"[axis]});
    add(field.name,
        describe_value(info.bounds.lo[axis], field) + " to " + describe_value(info.bounds.hi[axis], field));
  }
  add("CRS", info.mixed_crs ? "differs between the inputs" : info.system.describe());
  if (info.system.units.are_known && !info.mixed_crs) add("units", info.system.units.describe());
  std::size_t widest = 0;
  for (const Field& field : info.schema.fields()) widest = std::max(widest, field.name.size());
  for (const Field& field : info.schema.fields()) {
    add(&field == info.schema.fields().data() ? "columns" : "",
        fmt::format("{:<{}}  {}{}", field.name, widest, name_of(field.type),
                    field.is_scaled() ? fmt::format(" * {} + {}", field.scale, field.offset) : ""));
  }
  return printable(text);
}

}  // namespace

void info_command(const Arguments& arguments) {
  CloudInfo info;
  with_resources(arguments, [&](Runtime& runtime) { info = inspect(files_of(arguments), runtime); });
  print(arguments.has("json") ? to_json(info) : describe(info));
}

}  // namespace pointsweep::cli
