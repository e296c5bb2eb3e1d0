#include "core/tables/column_guess.h"

#include <algorithm>
#include <array>

#include "core/base/common_names.h"
#include "pointsweep/geometry.h"

namespace pointsweep::text {
namespace {

/// Each axis, and then other words for it, the likeliest first.
constexpr std::array<std::string_view, 3> axis_words{
    "x xcoord xcoordinate coordx posx positionx pointx points0 easting east e",
    "y ycoord ycoordinate coordy posy positiony pointy points1 northing north n",
    "z zcoord zcoordinate coordz posz positionz pointz points2 elevation elev height altitude h"};

/// The letters and digits before any unit in brackets.
std::string stem(std::string_view name) {
  std::string key = lower_case(name.substr(0, name.find_first_of("([")));
  if (key.ends_with("_m") || key.ends_with("/m")) key.pop_back();
  std::erase_if(key, [](char c) { return !is_digit(c) && (c < 'a' || c > 'z'); });
  return key;
}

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
  for (std::size_t row = 0; row < three[0].values.size(); ++row) {
    const double length = norm(Vec3{three[0].values[row], three[1].values[row], three[2].values[row]});
    if (length > 0 && std::abs(length - 1) > 0.02) return false;
    any = any || length > 0;
  }
  return any;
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

std::vector<std::string> header_names(std::span<const std::string_view> cells) {
  std::vector<std::string> names = translate_names(std::vector<std::string>(cells.begin(), cells.end()));
  std::vector<std::string> stems;
  for (std::size_t i = 0; i < cells.size(); ++i) {
    if (cells[i].empty()) names[i].clear();
    stems.push_back(stem(cells[i]));
  }
  for (const std::string_view line : axis_words) {
    const auto words = words_of(line);
    for (const std::string_view word : words) {
      if (std::find(names.begin(), names.end(), words[0]) != names.end()) break;
      const auto found = std::find(stems.begin(), stems.end(), word);
      if (found != stems.end()) names[found - stems.begin()] = words[0];
    }
  }
  return names;
}

bool mentions_an_axis(std::span<const std::string_view> cells) {
  std::vector<std::string_view> words{"lat", "latitude", "lon", "longitude"};
  for (const std::string_view line : axis_words) {
    for (const std::string_view word : words_of(line)) words.push_back(word);
  }
  return std::any_of(cells.begin(), cells.end(), [&](std::string_view cell) {
    return std::find(words.begin(), words.end(), stem(cell)) != words.end();
  });
}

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

bool starts_with_point_numbers(std::span<const ColumnSample> columns) {
  if (columns.size() < 4 || columns.size() > 5 || columns[0].values.size() < 3) return false;
  const std::vector<double>& first = columns[0].values;
  const auto breaks_count = [](double a, double b) { return !is_whole(a) || b != a + 1; };
  return std::adjacent_find(first.begin(), first.end(), breaks_count) == first.end() &&
         std::none_of(columns.begin() + 1, columns.begin() + 4,
                      [](const ColumnSample& column) { return all_values(column, is_whole); });
}

}  // namespace pointsweep::text
