#pragma once

#include <cmath>
#include <optional>
#include <string_view>
#include <vector>

#include "core/base/numbers.h"
#include "core/base/words.h"

namespace pointsweep::text {

struct Dialect {
  char separator = ' ';  ///< A space stands for any run of spaces and tabs.
  char decimal_mark = '.';
};

/// Goes through the cells of a line.
class Cells {
 public:
  Cells(std::string_view line, Dialect dialect)
      : at_(line.data()), end_(line.data() + line.size()), dialect_(dialect) {}

  /// The next cell without the blanks and quotes around it; empty after the last.
  std::optional<std::string_view> next();

  /// The fast way to take the next cell, which works if that is a plain number below 2^53.
  bool next_plain(double& value) {
    const char* stop = scan_finite(after_padding(at_), end_, value, dialect_.decimal_mark);
    if (stop == nullptr || std::abs(value) >= 0x1p53) return false;
    if (stop != end_ && !is_separator(*stop)) return false;
    pass(stop);
    return true;
  }

 private:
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
};

/// Stops one past the limit on columns.
std::vector<std::string_view> split(std::string_view line, Dialect dialect);

/// As `parse_real`, but also takes a typographic minus and no-break spaces between thousands.
std::optional<double> parse_cell(std::string_view cell, char decimal_mark);
/// Whether a cell is empty, or a spreadsheet's word for that.
bool is_missing(std::string_view cell);
/// Whether a cell is meant as a number, even if it is written in a way that `parse_cell` refuses.
bool is_numeric(std::string_view cell);

/// What follows the `#` or `//` of a comment line; empty for any other line.
std::optional<std::string_view> comment_text(std::string_view line);
/// Whether a line holds nothing but blanks, separators and quotes, or is a code fence.
bool is_void(std::string_view line);

}  // namespace pointsweep::text
