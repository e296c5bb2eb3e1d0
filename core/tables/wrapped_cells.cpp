#include "core/tables/wrapped_cells.h"

#include <algorithm>

#include "core/tables/cells.h"

namespace pointsweep::text {
namespace {

constexpr std::string_view line_ends = "\r\n";
constexpr std::string_view separators = " \t,;|\r\n";

bool is_separator(char c) {
  return separators.find(c) != std::string_view::npos;
}

/// The quote that closes the one at `open`; npos if there is none.
std::size_t closing_quote(std::string_view text, std::size_t open) {
  std::size_t at = text.find('"', open + 1);
  while (at != std::string_view::npos && text.substr(at, 2) == "\"\"") at = text.find('"', at + 2);
  return at;
}

}  // namespace

bool may_wrap(std::string_view text) {
  if (text.size() > most_wrapped_bytes / 4) return false;
  std::size_t numbers = 0;
  for (std::size_t at = text.find_first_of(line_ends); at < text.size() && numbers < 3;) {
    if (line_ends.find(text[at]) != std::string_view::npos) numbers = 0;
    const std::size_t end = text.find_first_of(separators, at + 1);
    numbers += is_numeric(text.substr(at + 1, end - at - 1)) ? 1 : 0;
    at = end;
  }
  return numbers < 3;
}

std::size_t end_of_row(std::string_view text, std::size_t stop) {
  if (const auto comment = comment_text(text.substr(0, stop)); comment && comment->starts_with(' '))
    return stop;
  const bool is_whole = text.size() <= stop + most_wrapped_bytes;
  text = text.substr(0, stop + most_wrapped_bytes);
  for (std::size_t at = text.substr(0, stop).find('"'); at < stop;
       at = text.substr(0, stop).find('"', at + 1)) {
    if (at > 0 && !is_separator(text[at - 1])) continue;
    const std::size_t close = closing_quote(text, at);
    if (close > stop) {
      if (close == std::string_view::npos || !may_wrap(text.substr(at + 1, close - at - 1))) break;
      const std::size_t end = std::min(text.find_first_of(line_ends, close), text.size());
      if ((close + 1 < end && !is_separator(text[close + 1])) || (end == text.size() && !is_whole)) break;
      stop = end;
    }
    at = close;
  }
  return stop;
}

std::size_t count_line_breaks(std::string_view text) {
  std::size_t count = 0;
  for (std::size_t i = 0; i < text.size(); ++i)
    count += text[i] == '\n' || (text[i] == '\r' && text.substr(i, 2) != "\r\n") ? 1 : 0;
  return count;
}

}  // namespace pointsweep::text
