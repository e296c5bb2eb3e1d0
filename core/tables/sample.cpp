#include "core/tables/sample.h"

#include <algorithm>
#include <array>
#include <limits>

#include "core/tables/limits.h"

namespace pointsweep::text {
namespace {

/// Cells that parse, and then cells that look like numbers.
using Score = std::pair<std::size_t, std::size_t>;

Score score(std::span<const Line> lines, Dialect dialect) {
  Score total;
  std::size_t previous_width = 0;
  for (const Line& line : lines) {
    if (comment_text(line.text)) continue;
    const auto cells = split(line.text, dialect);
    const std::size_t numeric = count_numeric(cells);
    if (numeric < 3) continue;
    // Tabs that only align the columns give lines of differing widths, and count as blanks.
    const bool ragged = dialect.separator == '\t' && previous_width != 0 && cells.size() != previous_width;
    previous_width = cells.size();
    if (ragged) continue;
    total.first += std::count_if(cells.begin(), cells.end(), [&](std::string_view cell) {
      return parse_cell(cell, dialect.decimal_mark);
    });
    total.second += numeric;
  }
  return total;
}

}  // namespace

std::vector<Line> sample_lines(InputBuffer& input) {
  constexpr std::size_t most_lines = 256;
  constexpr std::size_t most_bytes = 2 * limits::line_bytes;
  std::string_view rest = input.peek(most_bytes);
  const bool is_all = rest.size() < most_bytes;
  std::vector<Line> lines;
  std::size_t uncommented = 0;
  for (std::uint64_t number = 1; !rest.empty() && uncommented < most_lines && lines.size() < 32 * most_lines;
       ++number) {
    const std::size_t stop = std::min(rest.find_first_of("\r\n"), rest.size());
    if (stop == rest.size() && !is_all) break;
    const std::string_view text = rest.substr(0, stop);
    if (!is_void(text)) {
      lines.push_back({text, number});
      uncommented += comment_text(text) ? 0 : 1;
    }
    rest.remove_prefix(std::min(rest.size(), stop + (rest.substr(stop, 2) == "\r\n" ? 2 : 1)));
  }
  return lines;
}

Dialect find_dialect(std::span<const Line> lines) {
  Dialect best;
  Score best_score;
  for (const char separator : {';', '|', '\t', ',', ' '}) {
    for (const char decimal_mark : {'.', ','}) {
      const Score candidate = score(lines, {separator, decimal_mark});
      if (candidate > best_score) {
        best = {separator, decimal_mark};
        best_score = candidate;
      }
    }
  }
  return best;
}

std::size_t count_numeric(std::span<const std::string_view> cells) {
  return std::count_if(cells.begin(), cells.end(), is_numeric);
}

void ColumnSample::add(std::string_view cell, char decimal_mark) {
  values.push_back(parse_cell(cell, decimal_mark).value_or(std::numeric_limits<double>::quiet_NaN()));
  if (!is_missing(cell)) ++(is_numeric(cell) ? numeric : words);
  std::array<std::byte, 8> integer{};
  all_int64 = all_int64 && parse_scalar(cell, ScalarType::int64, integer.data());
  all_uint64 = all_uint64 && parse_scalar(cell, ScalarType::uint64, integer.data());
  has_huge = has_huge || std::abs(values.back()) >= 0x1p53;
}

ScalarType ColumnSample::type() const {
  if (!has_huge || !(all_int64 || all_uint64)) return ScalarType::float64;
  return all_int64 ? ScalarType::int64 : ScalarType::uint64;
}

}  // namespace pointsweep::text
