#include "stream/formats/las/crs.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <map>
#include <vector>

#include "core/base/hash.h"
#include "core/base/scalar.h"

#include "stream/formats/common/numbers.h"
#include "stream/formats/common/words.h"
#include "stream/formats/las/header.h"

namespace pointsweep::las {
namespace {

constexpr unsigned user_defined = 32767;  // No EPSG code that GeoTIFF can hold is as large.
constexpr unsigned wgs84 = 4326;
constexpr unsigned wgs84_geocentric = 4978;

struct Codes {
  std::uint64_t horizontal = 0;
  std::uint64_t vertical = 0;
};

std::string identity_of(const Codes& codes, std::string_view form, std::string_view definition) {
  if (codes.horizontal != 0) {
    return codes.vertical == 0 ? fmt::format("EPSG:{}", codes.horizontal)
                               : fmt::format("EPSG:{}+{}", codes.horizontal, codes.vertical);
  }
  std::uint64_t digest = 0;
  for (const char letter : definition) digest = scramble(digest + static_cast<unsigned char>(letter));
  return fmt::format("{}:{:016x}", form, digest);
}

/// Only the letters and digits, in lower case: programs differ in the rest.
std::string squeeze(std::string_view name) {
  std::string letters = lower_case(name);
  std::erase_if(letters, [](char c) { return !is_digit(c) && (c < 'a' || c > 'z'); });
  return letters;
}

/// `KEYWORD[value, ..., CHILD[...], ...]`.
struct Node {
  bool is(std::string_view keywords) const {
    const std::vector<std::string_view> words = words_of(keywords);
    return std::ranges::find(words, keyword) != words.end();
  }
  const Node* child(std::string_view keywords) const {
    const auto found = std::ranges::find_if(children, [&](const Node& node) { return node.is(keywords); });
    return found == children.end() ? nullptr : &*found;
  }

  std::string keyword;
  std::vector<std::string_view> values;
  std::vector<Node> children;
};

/// Takes a node's arguments off `text`. It is lenient, since files hold WKT that is cut or unbalanced.
void parse_arguments(std::string_view& text, Node& node, std::size_t& allowance, int depth) {
  while (!text.empty() && allowance > 0) {
    if (text.front() == '"') {
      const std::size_t end = std::min(text.find('"', 1), text.size());
      node.values.push_back(text.substr(1, end - 1));
      text.remove_prefix(std::min(end + 1, text.size()));
      --allowance;
      continue;
    }
    const std::size_t end = std::min(text.find_first_of("[]()\","), text.size());
    const std::string_view word = text.substr(0, end);
    const char mark = end < text.size() ? text[end] : ']';
    text.remove_prefix(mark == '"' ? end : std::min(end + 1, text.size()));
    if ((mark == '[' || mark == '(') && depth < 16) {
      --allowance;
      parse_arguments(text, node.children.emplace_back(Node{squeeze(word)}), allowance, depth + 1);
    } else if (const std::size_t first = word.find_first_not_of(" \t\r\n"); first != std::string_view::npos) {
      node.values.push_back(word.substr(first, word.find_last_not_of(" \t\r\n") + 1 - first));
      --allowance;
    }
    if (mark == ']' || mark == ')') return;
  }
}

std::uint64_t code_of(const Node* node) {
  const Node* id = node == nullptr ? nullptr : node->child("authority id");
  if (id == nullptr || id->values.size() < 2 || squeeze(id->values[0]) != "epsg") return 0;
  const std::uint64_t code = parse_count(id->values[1]).value_or(0);
  return code == user_defined ? 0 : code;
}

/// The code of a UTM zone that has only its name, as in the WKT of Esri's programs.
std::uint64_t utm_code(const Node& system) {
  struct Series {
    std::string_view name;
    unsigned first_zone, last_zone, north, south;
  };
  constexpr std::array<Series, 6> all{{{"wgs84", 1, 60, 32600, 32700},
                                       {"wgs1984", 1, 60, 32600, 32700},
                                       {"nad83", 1, 23, 26900, 0},
                                       {"nad1983", 1, 23, 26900, 0},
                                       {"etrs89", 28, 38, 25800, 0},
                                       {"etrs1989", 28, 38, 25800, 0}}};
  const Node* unit = system.child("unit lengthunit");
  if (system.values.empty() || unit == nullptr || unit->values.size() < 2 ||
      parse_real(unit->values[1]) != 1.0) {
    return 0;
  }
  const std::string name = squeeze(system.values[0]);
  for (const Series& series : all) {
    for (unsigned zone = series.first_zone; zone <= series.last_zone && name.starts_with(series.name);
         ++zone) {
      if (name == fmt::format("{}utmzone{}n", series.name, zone)) return series.north + zone;
      if (series.south != 0 && name == fmt::format("{}utmzone{}s", series.name, zone))
        return series.south + zone;
    }
  }
  return 0;
}

Codes codes_of(const Node& system) {
  constexpr std::string_view vertical_keywords = "vertcs vertcrs verticalcrs";
  if (const Node* source = system.child("sourcecrs"); source != nullptr && !source->children.empty()) {
    return codes_of(source->children.front());
  }
  const std::uint64_t vertical = code_of(system.child(vertical_keywords));
  if (system.is("compdcs compoundcrs") && !system.children.empty()) {
    const std::uint64_t horizontal = codes_of(system.children.front()).horizontal;
    return horizontal != 0 && (vertical != 0 || code_of(&system) == 0) ? Codes{horizontal, vertical}
                                                                       : Codes{code_of(&system)};
  }
  if (const std::uint64_t code = code_of(&system); code != 0) return {code, vertical};
  if (system.is("geoccs") && code_of(system.child("datum")) == 6326) return {wgs84_geocentric};
  return {utm_code(system), vertical};
}

/// The definition, without the labels, the order and the last digits in which writers differ.
std::string canonical(const Node& node) {
  const bool is_named = node.is("datum vertdatum vdatum projection method parameter localcs engcrs");
  std::string text = node.keyword + "[";
  for (const std::string_view value : node.values) {
    if (const auto number = parse_real(value)) {
      text += fmt::format("{:.11g},", *number + 0.0);
    } else if (is_named) {
      text += squeeze(value) + ",";
    }
  }
  std::vector<std::string> parts;
  for (const Node& child : node.children) {
    if (!child.is("authority id axis towgs84 extension usage remark")) parts.push_back(canonical(child));
  }
  std::sort(parts.begin(), parts.end());
  for (const std::string& part : parts) text += part;
  return text + "]";
}

/// An entry of a GeoKeyDirectory.
struct GeoKey {
  std::uint16_t id, location, count, value;
};
constexpr std::uint16_t model_key = 1024;
constexpr std::uint16_t geographic_key = 2048;
constexpr std::uint16_t projected_key = 3072;
constexpr std::uint16_t projection_key = 3074;
constexpr std::uint16_t vertical_key = 4096;
constexpr std::uint16_t in_numbers = 34736;
constexpr std::uint16_t projected_model = 1;
constexpr std::uint16_t geographic_model = 2;
constexpr std::uint16_t geocentric_model = 3;

}  // namespace

std::string wkt_identity(std::string_view wkt) {
  Node top;
  std::size_t allowance = 4096;
  parse_arguments(wkt, top, allowance, 0);
  if (top.children.empty()) return {};
  Codes codes = codes_of(top.children.front());
  // Esri's programs put the vertical system after the horizontal one.
  if (codes.vertical == 0) codes.vertical = code_of(top.child("vertcs"));
  return identity_of(codes, "WKT", canonical(top));
}

std::string geotiff_identity(std::string_view directory, std::string_view numbers) {
  std::map<std::uint16_t, GeoKey> keys;
  for (std::size_t at = sizeof(GeoKey); at + sizeof(GeoKey) <= directory.size(); at += sizeof(GeoKey)) {
    const auto key = load<GeoKey>(bytes_of(directory).data() + at);
    if (key.id >= model_key && (key.location == 0 || key.location == in_numbers)) keys.emplace(key.id, key);
  }
  const auto code = [&](std::uint16_t id) -> unsigned {
    const auto found = keys.find(id);
    return found == keys.end() || found->second.location != 0 || found->second.value >= user_defined
               ? 0
               : found->second.value;
  };
  // The kind of model and the units alone do not make a system.
  constexpr std::array<std::uint16_t, 7> defining{geographic_key, 2050, 2056,        projected_key,
                                                  projection_key, 3075, vertical_key};
  if (std::ranges::none_of(defining, [&](std::uint16_t id) { return code(id) != 0; })) return {};

  Codes codes{code(projected_key), code(vertical_key)};
  if (code(model_key) == geocentric_model && code(geographic_key) == wgs84) {
    codes.horizontal = wgs84_geocentric;
  } else if (code(model_key) == geographic_model ||
             (code(model_key) != projected_model && !keys.contains(projected_key) &&
              !keys.contains(projection_key))) {
    codes.horizontal = code(geographic_key);
  }
  std::string definition;
  for (const auto& [id, key] : keys) {
    const std::size_t at = key.value * sizeof(double);
    const bool is_number = key.location == in_numbers && at + sizeof(double) <= numbers.size();
    definition += fmt::format("{}={:.11g},", id,
                              is_number ? load<double>(bytes_of(numbers).data() + at) + 0.0 : key.value);
  }
  return identity_of(codes, "GeoTIFF", definition);
}

std::string geotiff_directory(std::string_view identity) {
  if (!is_epsg(identity)) return {};
  identity.remove_prefix(identity.find(':') + 1);
  const std::size_t plus = identity.find('+');
  const std::uint64_t horizontal = parse_count(identity.substr(0, plus)).value_or(user_defined);
  const std::uint64_t vertical =
      plus == std::string_view::npos ? 0 : parse_count(identity.substr(plus + 1)).value_or(user_defined);
  if (std::max(horizontal, vertical) >= user_defined) return {};
  // The EPSG codes of geographic systems mostly lie in this range; only a database could tell the rest.
  const bool geodetic = horizontal >= 4000 && horizontal < 5000;
  const std::uint16_t model = horizontal == wgs84_geocentric ? geocentric_model
                              : geodetic                     ? geographic_model
                                                             : projected_model;
  std::vector<GeoKey> keys{
      {1, 1, 0, 2},
      {model_key, 0, 1, model},
      {geodetic ? geographic_key : projected_key, 0, 1, static_cast<std::uint16_t>(horizontal)}};
  if (vertical != 0) keys.push_back({vertical_key, 0, 1, static_cast<std::uint16_t>(vertical)});
  keys.front().value = static_cast<std::uint16_t>(keys.size() - 1);
  return std::string(text_of(std::as_bytes(std::span(keys))));
}

}  // namespace pointsweep::las
