#include "stream/crs/wkt_outline.h"

#include <algorithm>
#include <initializer_list>
#include <string>
#include <vector>

#include "core/base/numbers.h"
#include "stream/crs/code.h"
#include "stream/crs/geo_keys.h"

namespace pointsweep {
namespace {

using Keywords = std::initializer_list<std::string_view>;

/// Only the letters, in lower case.
std::string keyword_of(std::string_view word) {
  std::string letters;
  for (const char letter : word) {
    const auto lower = static_cast<char>(letter | ' ');
    if (lower >= 'a' && lower <= 'z') letters += lower;
  }
  return letters;
}

/// `KEYWORD[value, ..., CHILD[...], ...]`.
struct WktNode {
  bool is(Keywords keywords) const { return std::ranges::find(keywords, keyword) != keywords.end(); }
  const WktNode* child(Keywords keywords) const {
    const auto found = std::ranges::find_if(children, [&](const WktNode& node) { return node.is(keywords); });
    return found == children.end() ? nullptr : &*found;
  }
  /// At any depth.
  const WktNode* descendant(Keywords keywords) const {
    for (const WktNode& node : children) {
      if (node.is(keywords)) return &node;
      if (const WktNode* found = node.is({"targetcrs"}) ? nullptr : node.descendant(keywords)) return found;
    }
    return nullptr;
  }
  /// Empty if there is no such value.
  std::string_view value(std::size_t at) const { return at < values.size() ? values[at] : ""; }

  std::string keyword;
  std::string_view text;
  std::vector<std::string_view> values;
  std::vector<WktNode> children;
};

std::string_view without_blanks(std::string_view word) {
  constexpr std::string_view blanks = " \t\r\n";
  word.remove_prefix(std::min(word.find_first_not_of(blanks), word.size()));
  return word.substr(0, word.find_last_not_of(blanks) + 1);
}

/// Takes a node's arguments off `text`.
void parse_arguments(std::string_view& text, WktNode& node, std::size_t& allowance, int depth) {
  while (!text.empty() && allowance > 0) {
    if (text.front() == '"') {
      const std::size_t end = std::min(text.find('"', 1), text.size());
      node.values.push_back(text.substr(1, end - 1));
      text.remove_prefix(std::min(end + 1, text.size()));
      --allowance;
      continue;
    }
    const std::size_t end = std::min(text.find_first_of("[]()\","), text.size());
    const std::string_view word = without_blanks(text.substr(0, end));
    const char mark = end < text.size() ? text[end] : ']';
    text.remove_prefix(mark == '"' ? end : std::min(end + 1, text.size()));
    if ((mark == '[' || mark == '(') && depth < 16) {
      --allowance;
      WktNode& child = node.children.emplace_back(WktNode{keyword_of(word)});
      parse_arguments(text, child, allowance, depth + 1);
      child.text = {word.data(), text.data()};
    } else if (!word.empty()) {
      node.values.push_back(word);
      --allowance;
    }
    if (mark == ']' || mark == ')') return;
  }
}

std::uint32_t epsg_code_of(const WktNode& node) {
  const WktNode* id = node.child({"authority", "id"});
  if (id == nullptr || id->values.empty() || keyword_of(id->values[0]) != "epsg") return 0;
  const std::uint32_t code = parse_code(without_blanks(id->value(1))).value_or(0);
  return code == geo_key::user_defined ? 0 : code;
}

/// WKT 2 may give the unit with each axis.
std::optional<Unit> length_unit_of(const WktNode& system) {
  const WktNode* unit = system.child({"unit", "lengthunit"});
  if (const WktNode* axis = system.child({"axis"}); unit == nullptr && axis != nullptr)
    unit = axis->child({"unit", "lengthunit"});
  const double size = unit == nullptr ? 0 : parse_real(unit->value(1)).value_or(0);
  if (!(size > 1e-9 && size < 1e9)) return std::nullopt;
  return Unit::length(size, std::string(unit->values[0]));
}

}  // namespace

WktOutline::WktOutline(std::string_view wkt) {
  WktNode top;
  std::size_t allowance = 4096;
  parse_arguments(wkt, top, allowance, 0);
  const WktNode* system = top.descendant({"projcs", "projcrs", "projectedcrs", "derivedprojcrs", "geogcs",
                                          "geogcrs", "geographiccrs", "geoccs", "geodcrs", "geodeticcrs",
                                          "localcs", "engcrs", "engineeringcrs"});
  const WktNode* heights = top.descendant({"vertcs", "vertcrs", "verticalcrs"});
  if (system != nullptr) {
    is_projected = system->is({"projcs", "projcrs", "projectedcrs"});
    has_third_axis = std::ranges::count(system->children, "axis", &WktNode::keyword) > 2;
    horizontal = {system->text, epsg_code_of(*system)};
    if (is_projected || system->is({"localcs", "engcrs", "engineeringcrs"}))
      horizontal.unit = length_unit_of(*system);
  }
  if (heights != nullptr) vertical = {heights->text, epsg_code_of(*heights), length_unit_of(*heights)};
  const WktNode* whole = top.descendant({"compdcs", "compoundcrs"});
  if (whole == nullptr) whole = system;
  if (whole == nullptr) return;
  if (!whole->values.empty()) name = whole->values[0];
  code = epsg_code_of(*whole);
}

}  // namespace pointsweep
