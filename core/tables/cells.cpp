#include "core/tables/cells.h"

#include <algorithm>
#include <array>
#include <string>

#include "core/tables/limits.h"

namespace pointsweep::text {
namespace {

constexpr std::array<std::string_view, 7> spreadsheet_errors{"#N/A",  "#VALUE!", "#DIV/0!", "#REF!",
                                                             "#NUM!", "#NAME?",  "#NULL!"};

bool starts_with_spreadsheet_error(std::string_view text) {
  return std::any_of(spreadsheet_errors.begin(), spreadsheet_errors.end(),
                     [&](std::string_view error) { return text.starts_with(error); });
}

void replace_all(std::string& text, std::string_view from, std::string_view to) {
  for (auto at = text.find(from); at != std::string::npos; at = text.find(from, at))
    text.replace(at, from.size(), to);
}

}  // namespace

std::optional<std::string_view> Cells::next() {
  const char* begin = after_padding(at_);
  if (done_ || (begin == end_ && dialect_.separator == ' ')) return std::nullopt;
  const char* stop = begin;
  if (stop != end_ && *stop == '"') {
    // A doubled quote closes the quotation and opens it again.
    while (stop != end_ && *stop == '"') {
      stop = std::find(stop + 1, end_, '"');
      if (stop != end_) ++stop;
    }
  }
  while (stop != end_ && !is_separator(*stop)) ++stop;
  pass(stop);
  const std::string_view cell = trimmed({begin, static_cast<std::size_t>(stop - begin)});
  const bool quoted =
      cell.size() >= 2 && (cell.front() == '"' || cell.front() == '\'') && cell.back() == cell.front();
  return quoted ? trimmed(cell.substr(1, cell.size() - 2)) : cell;
}

std::vector<std::string_view> split(std::string_view line, Dialect dialect) {
  std::vector<std::string_view> all;
  Cells cells(line, dialect);
  for (auto cell = cells.next(); cell && all.size() <= limits::columns; cell = cells.next())
    all.push_back(*cell);
  return all;
}

std::optional<double> parse_cell(std::string_view cell, char decimal_mark) {
  if (const auto value = parse_real(cell, decimal_mark)) return value;
  if (cell.size() > 64 || cell.find_first_of("\xe2\xc2") == std::string_view::npos) return std::nullopt;
  std::string plain(cell);
  replace_all(plain, "\u2212", "-");
  replace_all(plain, "\u00a0", "");
  replace_all(plain, "\u202f", "");
  return parse_real(plain, decimal_mark);
}

bool is_missing(std::string_view cell) {
  if (cell.size() > 7) return false;
  const std::string word = lower_case(cell);
  return word.empty() || word == "na" || word == "n/a" || word == "null" || word == "none" ||
         starts_with_spreadsheet_error(cell);
}

bool is_numeric(std::string_view cell) {
  if (parse_real(cell, '.') || parse_real(cell, ',')) return true;
  bool digits = false;
  for (std::size_t i = 0; i < cell.size(); ++i) {
    const char c = cell[i];
    const bool inner_dash =
        c == '-' && i > 0 && i + 1 < cell.size() && is_digit(cell[i - 1]);  // As in a date.
    const bool exponent = (c == 'e' || c == 'E') && i > 0 && is_digit(cell[i - 1]);
    const bool mark = std::string_view(".,'+-() ").find(c) != std::string_view::npos;
    if (inner_dash || !(is_digit(c) || exponent || mark || static_cast<unsigned char>(c) >= 0x80))
      return false;
    const bool full_width = cell.substr(i).starts_with("\xef\xbc");
    digits = digits || is_digit(c) || full_width;
  }
  return digits;
}

std::optional<std::string_view> comment_text(std::string_view line) {
  line = trimmed(line);
  if (line.starts_with("//")) return line.substr(2);
  if (line.starts_with('%') || (line.starts_with('#') && !starts_with_spreadsheet_error(line)))
    return line.substr(1);
  return std::nullopt;
}

bool is_void(std::string_view line) {
  return line.find_first_not_of(" \t,;|\"\x1a") == std::string_view::npos || line.starts_with("```");
}

}  // namespace pointsweep::text
