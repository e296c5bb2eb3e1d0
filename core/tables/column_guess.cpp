#include "core/tables/column_guess.h"

#include <algorithm>
#include <cmath>
#include <functional>

#include "pointsweep/geometry.h"

namespace pointsweep::text {
namespace {

bool is_whole(double value) {
  return value == std::trunc(value);
}

template <class Predicate>
bool all_values(const ColumnSample& column, Predicate holds) {
  return std::all_of(column.values.begin(), column.values.end(), holds);
}

bool holds_bytes(const ColumnSample& column) {
  return all_values(column, [](double v) { return v >= 0 && v <= 255 && is_whole(v); });
}

/// Whether three columns hold vectors of length 1, or undefined ones.
bool holds_normals(std::span<const ColumnSample> three) {
  bool any = false;
  if (three[2].values.size() != three[0].values.size()) return false;
  for (std::size_t row = 0; row < three[0].values.size(); ++row) {
    const double length = norm(Vec3{three[0].values[row], three[1].values[row], three[2].values[row]});
    if (length > 0 && std::abs(length - 1) > 0.02) return false;
    any = any || length > 0;
  }
  return any;
}

bool are_distinct(std::vector<double> values) {
  std::ranges::sort(values);
  return std::ranges::adjacent_find(values) == values.end();
}

/// Whether the values change from row to row, unlike the slow axes of a grid.
bool varies(const ColumnSample& column) {
  return std::ranges::adjacent_find(column.values, std::not_equal_to<>()) != column.values.end();
}

void assign(std::vector<std::string>& names, std::size_t first, std::string_view words) {
  for (const std::string_view word : words_of(words)) names.at(first++) = word;
}

void guess_colour(std::span<const ColumnSample> columns, std::vector<std::string>& names) {
  for (std::size_t first = 3; first < columns.size(); ++first) {
    std::size_t end = first;
    while (end < columns.size() && names[end].empty() && holds_bytes(columns[end])) ++end;
    if (end - first == 3) return assign(names, first, "red green blue");
    if (end - first == 4 && all_values(columns[end - 1], [](double v) { return v == 255; })) {
      return assign(names, first, "red green blue alpha");
    }
    first = end;
  }
}

}  // namespace

std::vector<std::string> guess_names(std::span<const ColumnSample> columns, Convention convention) {
  std::vector<std::string> names(columns.size());
  assign(names, 0, "x y z");
  if (convention == Convention::pwn && columns.size() >= 6) assign(names, 3, "nx ny nz");
  if (convention == Convention::pts && (columns.size() == 7 || columns.size() == 10)) {
    assign(names, 3, "intensity red green blue");
  }
  const auto lacks = [&](std::string_view name) {
    return std::find(names.begin(), names.end(), name) == names.end();
  };
  for (std::size_t first = 3; first + 3 <= columns.size() && lacks("nx"); ++first) {
    if (names[first].empty() && holds_normals(columns.subspan(first, 3))) assign(names, first, "nx ny nz");
  }
  if (lacks("red")) guess_colour(columns, names);
  if (names.size() >= 4 && names[3].empty() && (names.size() == 4 || !names[4].empty()))
    names[3] = "intensity";
  return names;
}

bool may_start_with_point_numbers(std::span<const ColumnSample> columns) {
  if (columns.size() < 4 || columns[0].fractions > 0) return false;
  std::vector<double> first = columns[0].values;
  std::erase_if(first, [](double value) { return std::isnan(value); });
  if (first.empty() || std::ranges::min(first) < 0) return false;
  if (columns.size() == 6 && holds_normals(columns.subspan(3))) return false;
  const auto measured = std::ranges::count_if(
      columns.subspan(1, 3), [](const ColumnSample& column) { return column.fractions > 0; });
  if (measured == 3) return true;
  if (first.size() < 2 || !are_distinct(first)) return false;
  if (measured == 2) return true;
  // Coordinates may be whole too, as in millimetres. They then lie far above the numbers, or these count.
  const double greatest = std::ranges::max(first);
  const auto is_far_above = [&](double value) { return std::abs(value) > 10 * greatest; };
  const auto breaks_count = [](double a, double b) { return b != a + 1; };
  return first.size() >= 3 && varies(columns[1]) && varies(columns[2]) &&
         ((all_values(columns[1], is_far_above) && all_values(columns[2], is_far_above)) ||
          std::ranges::adjacent_find(first, breaks_count) == first.end());
}

}  // namespace pointsweep::text
