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

bool is_full_width_digit(std::string_view text) {
  return text.size() > 2 && text.starts_with("\xef\xbc") && static_cast<unsigned char>(text[2]) < 0x9a;
}

void replace_all(std::string& text, std::string_view from, std::string_view to) {
  for (auto at = text.find(from); at != std::string::npos; at = text.find(from, at))
    text.replace(at, from.size(), to);
}

/// Whether the characters beyond ASCII are all such as numbers are typeset with: minus signs, spaces and
/// apostrophes between thousands, and other scripts' digits. Letters are none, unless they follow decimals.
bool has_only_number_marks(std::string_view cell) {
  for (std::size_t i = 0; i < cell.size(); ++i) {
    if (static_cast<unsigned char>(cell[i]) < 0x80) {
      const bool has_decimals = i >= 2 && is_digit(cell[i]) && (cell[i - 1] == '.' || cell[i - 1] == ',');
      if (has_decimals && is_digit(cell[i - 2])) return true;
      continue;
    }
    const std::string_view rest = cell.substr(i);
    const bool is_arabic_digit = rest.size() > 1 && rest[0] == '\xd9' && (rest[1] & 0xf0) == 0xa0;
    if (rest.starts_with("\xe2\x80") || rest.starts_with("\u2212") || is_full_width_digit(rest)) {
      i += 2;
    } else if (rest.starts_with("\u00a0") || is_arabic_digit) {
      ++i;
    } else if (rest[0] != '\xa0') {
      return false;
    }
  }
  return true;
}

}  // namespace

std::string_view Cell::as_typed(std::string& room) const {
  std::string_view typed = text;
  if (was_quoted && text.find('"') != std::string_view::npos) {
    room.clear();
    for (std::size_t i = 0; i < text.size(); i += text.substr(i, 2) == "\"\"" ? 2 : 1) room += text[i];
    typed = room;
  }
  // Exports write ="0012" so that a spreadsheet keeps the zeros.
  if (typed.starts_with("=\"") && typed.find('"', 2) == typed.size() - 1)
    return typed.substr(2, typed.size() - 3);
  return without_formula_guard(typed);
}

std::optional<std::string_view> Cells::next() {
  const char* begin = after_padding(at_);
  if (done_ || (begin == end_ && dialect_.separator == ' ')) return std::nullopt;
  const char* stop = begin;
  has_open_quote_ = false;
  // A doubled quote closes the quotation and opens it again.
  while (stop != end_ && *stop == '"') {
    stop = std::find(stop + 1, end_, '"');
    has_open_quote_ = stop == end_;
    if (stop != end_) ++stop;
  }
  while (stop != end_ && !is_separator(*stop)) ++stop;
  pass(stop);
  const std::string_view cell = trimmed({begin, static_cast<std::size_t>(stop - begin)});
  const bool quoted =
      cell.size() >= 2 && (cell.front() == '"' || cell.front() == '\'') && cell.back() == cell.front();
  was_quoted_ = quoted && cell.front() == '"';
  return quoted ? trimmed(cell.substr(1, cell.size() - 2)) : cell;
}

std::optional<std::string_view> Cells::rest() {
  const std::string_view all = trimmed({at_, static_cast<std::size_t>(end_ - at_)});
  const auto first = next();
  if (!first || after_padding(at_) == end_) return first;
  pass(end_);
  was_quoted_ = false;
  return all;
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
    digits = digits || is_digit(c) || is_full_width_digit(cell.substr(i));
  }
  return digits && has_only_number_marks(cell);
}

bool is_plain_integer(std::string_view cell) {
  double value = 0;
  Cells cells(cell, {.separator = '\n'});
  return cells.next_plain_integer(value);
}

bool is_padded(std::string_view cell) {
  return cell.size() > 1 && cell.front() == '0' && std::ranges::all_of(cell, is_digit);
}

std::size_t count_numeric(std::span<const std::string_view> cells) {
  return std::ranges::count_if(cells, is_numeric);
}

bool needs_formula_guard(std::string_view text) {
  text.remove_prefix(std::min(text.size(), text.find_first_not_of("' \t")));
  const bool is_signed = text.size() > 1 && (text.front() == '+' || text.front() == '-');
  const bool is_number =
      is_signed && is_digit(text.back()) && (parse_real(text, '.') || parse_real(text, ','));
  return text.starts_with('=') || text.starts_with('@') || text == "+" || (is_signed && !is_number);
}

std::string_view without_formula_guard(std::string_view text) {
  return text.starts_with('\'') && needs_formula_guard(text) ? text.substr(1) : text;
}

bool has_totals_label(std::span<const std::string_view> cells) {
  const auto first = std::ranges::find_if(cells, [](std::string_view cell) { return !cell.empty(); });
  if (first == cells.end()) return false;
  const std::string label = lower_case(first->substr(0, first->find_first_of(" :(")));
  return is_among(
      label,
      "total totals grand subtotal sum sums average avg mean count summe gesamt gesamtsumme "
      "mittelwert somme totaal totale totalt suma summa soma razem celkem toplam \u03a3 \u2211 "
      "\u0418\u0442\u043e\u0433\u043e \u0438\u0442\u043e\u0433\u043e \u0418\u0422\u041e\u0413\u041e "
      "\u0412\u0441\u0435\u0433\u043e \u5408\u8ba1 \u603b\u8ba1 \u5408\u8a08 \ud569\uacc4");
}

std::optional<std::string_view> comment_text(std::string_view line) {
  line = trimmed(line);
  if (line.starts_with("//")) return line.substr(2);
  if (line.starts_with('%') || (line.starts_with('#') && !starts_with_spreadsheet_error(line)))
    return line.substr(1);
  return std::nullopt;
}

bool is_named_like_a_comment(std::string_view line, Dialect dialect) {
  line = trimmed(line);
  if (line.size() < 2 || line[0] != '#' || line[1] == '#' || is_blank(line[1])) return false;
  const auto cells = split(line, dialect);
  return cells[0].size() > 1 && count_numeric(std::span(cells).subspan(1)) >= 3;
}

bool is_void(std::string_view line) {
  return line.find_first_not_of(" \t,;|\"\x1a") == std::string_view::npos || line.starts_with("```");
}

}  // namespace pointsweep::text
