#pragma once

#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "core/base/numbers.h"
#include "core/base/words.h"

namespace pointsweep::text {

struct Dialect {
  char separator = ' ';  ///< A space stands for any run of spaces and tabs.
  char decimal_mark = '.';
};

/// What lies between two separators, without the blanks and quotes around it.
struct Cell {
  /// Without what only guards it in the file, such as doubled quotes. The result may lie in `room`.
  std::string_view as_typed(std::string& room) const;

  std::string_view text;
  bool was_quoted = false;
};

/// Goes through the cells of a line.
class Cells {
 public:
  Cells(std::string_view line, Dialect dialect)
      : at_(line.data()), end_(line.data() + line.size()), dialect_(dialect) {}

  /// The next cell without the blanks and quotes around it; empty after the last.
  std::optional<std::string_view> next();
  /// The rest of the line as one cell.
  std::optional<std::string_view> rest();
  /// Whether the latest of those was in double quotes, or began with one that is never closed.
  bool was_quoted() const { return was_quoted_; }
  bool has_open_quote() const { return has_open_quote_; }
  bool is_done() const { return done_; }

  /// The fast way to take the next cell, which works if that is a plain number below 2^53.
  bool next_plain(double& value) {
    // A comma that also separates is a decimal mark only within quotes.
    const char mark = dialect_.decimal_mark == dialect_.separator ? '.' : dialect_.decimal_mark;
    const char* const begin = after_padding(at_);
    if (next_short_decimal(begin, mark, value)) return true;
    double scanned = 0;
    const char* stop = scan_finite(begin, end_, scanned, mark);
    if (stop == nullptr || std::abs(scanned) >= 0x1p53) return false;
    if (stop != end_ && !is_separator(*stop)) return false;
    value = scanned;
    pass(stop);
    return true;
  }

  /// The same for a plain integer; see `is_plain_integer`.
  bool next_plain_integer(double& value) {
    const char* const begin = after_padding(at_);
    const char* const digits = begin != end_ && *begin == '-' ? begin + 1 : begin;
    std::uint64_t magnitude = 0;
    const char* const stop = take_digits(digits, magnitude);
    if (stop == digits || stop - digits > 15 || (*digits == '0' && stop - begin > 1)) return false;
    if (stop != end_ && !is_separator(*stop)) return false;
    value = digits == begin ? static_cast<double>(magnitude) : -static_cast<double>(magnitude);
    pass(stop);
    return true;
  }

 private:
  /// Appends the digits at `at` to `magnitude`, which may overflow, and returns their end.
  const char* take_digits(const char* at, std::uint64_t& magnitude) const {
    for (; at != end_ && is_digit(*at); ++at) magnitude = 10 * magnitude + (*at - '0');
    return at;
  }

  /// Takes a cell such as -12.345, if a double holds its digits as an integer. The power of ten is exact as
  /// well, so their quotient is rounded once, and rightly (Clinger 1990).
  bool next_short_decimal(const char* begin, char mark, double& value) {
    static constexpr std::array powers{1e0, 1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,  1e8,
                                       1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17};
    const char* const digits = begin != end_ && *begin == '-' ? begin + 1 : begin;
    std::uint64_t magnitude = 0;
    const char* stop = take_digits(digits, magnitude);
    if (stop == digits) return false;
    std::ptrdiff_t places = 0;
    if (stop != end_ && *stop == mark) {
      const char* const fraction = stop + 1;
      stop = take_digits(fraction, magnitude);
      places = stop - fraction;
    }
    if (stop - digits > 19 || magnitude >> 53 != 0 || (stop != end_ && !is_separator(*stop))) return false;
    value = static_cast<double>(static_cast<std::int64_t>(magnitude));
    if (places != 0) value /= powers[places];
    if (digits != begin) value = -value;
    pass(stop);
    return true;
  }

  bool is_separator(char c) const {
    return c == dialect_.separator || (c == '\t' && dialect_.separator == ' ');
  }
  const char* after_padding(const char* at) const {
    while (at != end_ && (*at == ' ' || (*at == '\t' && dialect_.separator != '\t'))) ++at;
    return at;
  }
  void pass(const char* stop) {
    done_ = stop == end_;
    at_ = done_ ? stop : stop + 1;
  }

  const char* at_;
  const char* end_;
  Dialect dialect_;
  bool done_ = false;
  bool was_quoted_ = false;
  bool has_open_quote_ = false;
};

/// Stops one past the limit on columns.
std::vector<std::string_view> split(std::string_view line, Dialect dialect);

/// As `parse_real`, but also takes a typographic minus and no-break spaces between thousands.
std::optional<double> parse_cell(std::string_view cell, char decimal_mark);
/// Whether a cell is empty, or a spreadsheet's word for that.
bool is_missing(std::string_view cell);
/// Whether a cell is meant as a number, even if it is written in a way that `parse_cell` refuses.
bool is_numeric(std::string_view cell);
/// Whether a cell is an integer of up to 15 digits, spelt as a program would print it.
bool is_plain_integer(std::string_view cell);
/// Whether a cell is digits that start with a needless zero.
bool is_padded(std::string_view cell);
std::size_t count_numeric(std::span<const std::string_view> cells);

/// Whether a spreadsheet would run this text, or drop its first apostrophe as the guard against that.
bool needs_formula_guard(std::string_view text);
/// Takes off the apostrophe that is written before such a text.
std::string_view without_formula_guard(std::string_view text);
/// Whether the first cell that is not empty is a word such as `Total`.
bool has_totals_label(std::span<const std::string_view> cells);

/// What follows the `#` or `//` of a comment line; empty for any other line.
std::optional<std::string_view> comment_text(std::string_view line);
/// Whether a line is a name such as `#3`, and then three numbers or more.
bool is_named_like_a_comment(std::string_view line, Dialect dialect);
/// Whether a line holds nothing but blanks, separators and quotes, or is a code fence.
bool is_void(std::string_view line);

}  // namespace pointsweep::text
