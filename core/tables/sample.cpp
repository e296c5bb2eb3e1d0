#include "core/tables/sample.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <utility>

#include "core/tables/limits.h"
#include "core/tables/wrapped_cells.h"

namespace pointsweep::text {
namespace {

/// How well a dialect suits some lines.
struct Score {
  auto rank() const { return std::pair(parsed, numeric); }

  std::size_t parsed = 0;   ///< Cells.
  std::size_t numeric = 0;  ///< Cells that look like numbers.
  std::size_t rows = 0;
  bool is_ragged = false;
};

Score score(std::span<const Line> lines, Dialect dialect, bool with_comments) {
  Score total;
  std::size_t previous_width = 0;
  bool has_gaps = false;
  for (const Line& line : lines) {
    if (comment_text(line.text) && !(with_comments && is_named_like_a_comment(line.text, dialect))) continue;
    const auto cells = split(line.text, dialect);
    const std::size_t numeric = count_numeric(cells);
    if (numeric < 3) continue;
    // Tabs that only align the columns give empty cells and lines of differing widths, and count as blanks.
    has_gaps = has_gaps || std::count(cells.begin(), cells.end() - 1, "") > 0;
    const bool ragged =
        dialect.separator == '\t' && has_gaps && previous_width != 0 && cells.size() != previous_width;
    previous_width = cells.size();
    total.is_ragged = total.is_ragged || ragged;
    if (ragged) continue;
    total.parsed += std::ranges::count_if(
        cells, [&](std::string_view cell) { return parse_cell(cell, dialect.decimal_mark).has_value(); });
    total.numeric += numeric;
    ++total.rows;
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
    const std::size_t stop = end_of_row(rest, std::min(rest.find_first_of("\r\n"), rest.size()));
    if (stop == rest.size() && !is_all) break;
    const std::string_view text = rest.substr(0, stop);
    if (!is_void(text)) {
      lines.push_back({text, number});
      uncommented += comment_text(text) ? 0 : 1;
    }
    number += count_line_breaks(text);
    rest.remove_prefix(std::min(rest.size(), stop + (rest.substr(stop, 2) == "\r\n" ? 2 : 1)));
  }
  return lines;
}

Dialect find_dialect(std::span<const Line> lines) {
  const bool with_comments = std::ranges::none_of(lines, [](const Line& line) {
    return !comment_text(line.text) && std::ranges::count_if(line.text, is_digit) >= 3;
  });
  Dialect best;
  Score best_score;
  for (const char separator : {';', '|', '\t', ',', ' '}) {
    const bool is_settled = best_score.parsed == best_score.numeric && !best_score.is_ragged;
    const std::size_t settled_rows = is_settled ? best_score.rows : 0;
    for (const char decimal_mark : {'.', ','}) {
      const Score candidate = score(lines, {separator, decimal_mark}, with_comments);
      // Blanks would find more numbers in a name such as `CP 1`.
      if (separator == ' ' && 2 * settled_rows > candidate.rows) continue;
      if (candidate.rank() > best_score.rank()) {
        best = {separator, decimal_mark};
        best_score = candidate;
      }
    }
  }
  return best;
}

void ColumnSample::add(std::string_view cell, char decimal_mark) {
  const auto value = parse_cell(cell, decimal_mark);
  malformed += !value && is_numeric(cell) ? 1 : 0;
  values.push_back(value.value_or(std::numeric_limits<double>::quiet_NaN()));
  if (!is_missing(cell)) ++(is_numeric(cell) ? numeric : words);
  plain += is_plain_integer(cell) ? 1 : 0;
  padded += is_padded(cell) ? 1 : 0;
  fractions += std::isfinite(values.back()) && values.back() != std::trunc(values.back()) ? 1 : 0;
  std::array<std::byte, 8> integer{};
  all_int64 = all_int64 && parse_scalar(cell, ScalarType::int64, integer.data());
  all_uint64 = all_uint64 && parse_scalar(cell, ScalarType::uint64, integer.data());
  has_huge = has_huge || std::abs(values.back()) >= 0x1p53;
}

ScalarType ColumnSample::type() const {
  if (!has_huge || !(all_int64 || all_uint64)) return ScalarType::float64;
  return all_int64 ? ScalarType::int64 : ScalarType::uint64;
}

void RowSamples::add(std::span<const std::string_view> cells) {
  if (columns.size() < cells.size()) columns.resize(cells.size());
  for (std::size_t i = 0; i < cells.size(); ++i) columns[i].add(cells[i], dialect.decimal_mark);
  is_ragged = is_ragged || cells.size() != width;
  ++count;
}

const ColumnSample& RowSamples::column(std::size_t i) const {
  static const ColumnSample absent;
  return i < columns.size() ? columns[i] : absent;
}

std::size_t RowSamples::filled_width() const {
  std::size_t filled = width;
  while (filled > 0 && column(filled - 1).is_empty()) --filled;
  return filled;
}

}  // namespace pointsweep::text
