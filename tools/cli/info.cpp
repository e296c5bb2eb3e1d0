#include "stream/input/info.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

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

using Rows = std::vector<std::array<std::string, 4>>;

/// `sides` has '<' or '>' for each column.
std::string aligned(std::string_view heading, const Rows& rows, std::string_view sides) {
  std::array<std::size_t, 4> widths{};
  for (const auto& row : rows) {
    for (std::size_t i = 0; i < row.size(); ++i) widths[i] = std::max(widths[i], row[i].size());
  }
  std::string text;
  for (const auto& row : rows) {
    std::string line = fmt::format("{:<10}", text.empty() ? heading : "");
    for (std::size_t i = 0; i < row.size(); ++i) {
      const std::string padding(widths[i] - row[i].size(), ' ');
      if (widths[i] > 0) line += (sides[i] == '<' ? row[i] + padding : padding + row[i]) + "  ";
    }
    text += line.substr(0, line.find_last_not_of(' ') + 1) + "\n";
  }
  return text;
}

Rows column_rows(const CloudInfo& info) {
  Rows rows;
  for (const Field& field : info.schema.fields()) {
    const bool is_text = info.text_columns.contains(field.name);
    const ValueRange range = is_text ? ValueRange() : info.census.range_of(field.name);
    std::string type(is_text ? "text" : name_of(field.type));
    if (field.is_scaled()) type += fmt::format(" * {} + {}", field.scale, field.offset);
    rows.push_back({field.name, type,
                    range.lowest <= range.highest
                        ? describe_value(range.lowest, field) + " to " + describe_value(range.highest, field)
                        : "",
                    range.non_finite > 0 ? with_commas(range.non_finite) + " not finite" : ""});
  }
  return rows;
}

Rows count_rows(const std::optional<ValueCounts>& counts, std::uint64_t points, bool are_classes) {
  Rows rows;
  for (std::size_t value = 0; counts && value < counts->size(); ++value) {
    const std::uint64_t count = (*counts)[value];
    if (count == 0) continue;
    rows.push_back({std::to_string(value), std::string(are_classes ? class_name(value) : ""),
                    with_commas(count),
                    fmt::format("{:.2f}%", 100 * static_cast<double>(count) / static_cast<double>(points))});
  }
  return rows;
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
  if (const auto density = info.density(); density && info.area) {
    const auto rounded = [](double value) {
      return value >= 1000 && value < 1e18 ? with_commas(std::llround(value)) : fmt::format("{:.3g}", value);
    };
    add("density", fmt::format("{} points a square {}, over {}", rounded(*density),
                               info.system.units.are_known ? "metre" : "unit", rounded(*info.area)));
  }
  text += aligned("classes", count_rows(info.census.classes, info.points, true), "><>>");
  text += aligned("returns", count_rows(info.census.returns, info.points, false), "><>>");
  text += aligned("columns", column_rows(info), "<<<<");
  return printable(text);
}

}  // namespace

void info_command(const Arguments& arguments) {
  with_resources(arguments, [&](Runtime& runtime) {
    const CloudInfo info = inspect(files_of(arguments), where_of(arguments), runtime);
    print(arguments.has("json") ? to_json(info) : describe(info));
  });
}

}  // namespace pointsweep::cli
