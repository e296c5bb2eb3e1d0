#include "core/base/common_names.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <map>
#include <set>

#include "core/base/words.h"

namespace pointsweep {
namespace {

/// Each common name, and then its other spellings.
constexpr std::array<std::string_view, 26> spellings_of{
    "x",
    "y",
    "z",
    "nx normalx",
    "ny normaly",
    "nz normalz",
    "curvature",
    "red r diffusered colorred",
    "green g diffusegreen colorgreen",
    "blue b diffuseblue colorblue",
    "alpha diffusealpha",
    "intensity",
    "classification",
    "gps_time",
    "return_number",
    "number_of_returns",
    "scan_direction_flag",
    "edge_of_flight_line",
    "scan_angle_rank",
    "user_data",
    "point_source_id",
    "synthetic",
    "key_point",
    "withheld",
    "overlap",
    "scanner_channel scanchannel",
};

}  // namespace

std::string squeezed(std::string_view spelling) {
  std::string key = lower_case(spelling);
  std::erase_if(key, [](char c) { return is_blank(c) || c == '_' || c == '-' || c == '.'; });
  return key;
}

void make_distinct(std::span<std::string> names) {
  std::map<std::string, std::size_t> uses;
  for (const std::string& name : names) uses[name] = 0;
  for (std::string& name : names) {
    std::size_t& number = uses[name];
    if (++number == 1) continue;
    while (!uses.emplace(fmt::format("{}_{}", name, number), 1).second) ++number;
    name = fmt::format("{}_{}", name, number);
  }
}

std::optional<std::string_view> common_name(std::string_view spelling) {
  const std::string key = squeezed(spelling);
  for (std::string_view rest : spellings_of) {
    const std::string_view name = take_word(rest);
    if (key == squeezed(name)) return name;
    while (!rest.empty()) {
      if (key == take_word(rest)) return name;
    }
  }
  return std::nullopt;
}

std::vector<std::string> translate_names(std::span<const std::string> spellings) {
  std::vector<std::string> names(spellings.begin(), spellings.end());
  std::set<std::string_view> taken(spellings.begin(), spellings.end());
  const auto has = [&](std::string_view lower, std::string_view upper) {
    return taken.contains(lower) || taken.contains(upper);
  };
  // A lone `r` is as likely a radius or a range.
  const bool letters_are_colours = has("r", "R") && has("g", "G") && has("b", "B");
  for (std::string& name : names) {
    const auto common = common_name(name);
    if (!common || (name.size() == 1 && is_colour(*common) && !letters_are_colours)) continue;
    if (taken.insert(*common).second) name = *common;
  }
  make_distinct(names);
  return names;
}

std::string missing_coordinates(std::span<const std::string> names) {
  std::vector<std::string> missing;
  for (const char* axis : {"x", "y", "z"}) {
    if (std::find(names.begin(), names.end(), axis) == names.end()) missing.emplace_back(axis);
  }
  return listed(missing);
}

bool is_coordinate(std::string_view name) {
  return name == "x" || name == "y" || name == "z";
}

bool is_normal(std::string_view name) {
  return name == "nx" || name == "ny" || name == "nz";
}

bool is_colour(std::string_view name) {
  return name == "red" || name == "green" || name == "blue" || name == "alpha";
}

}  // namespace pointsweep
