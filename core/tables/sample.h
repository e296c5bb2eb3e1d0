#pragma once

#include <span>
#include <string_view>
#include <vector>

#include "core/tables/cells.h"
#include "core/tables/line_batch.h"

namespace pointsweep::text {

/// The first lines that are not void, without taking them from the input.
std::vector<Line> sample_lines(InputBuffer& input);

/// The separator and decimal mark under which the lines hold the most numbers.
Dialect find_dialect(std::span<const Line> lines);

/// What the sampled cells of one column have in common.
struct ColumnSample {
  void add(std::string_view cell, char decimal_mark);

  bool is_text() const { return words > 0 && numeric == 0; }
  bool is_empty() const { return words == 0 && numeric == 0; }
  /// Whether it has too many words for them to be damaged numbers.
  bool holds_codes() const { return words > 0 && fractions == 0 && 4 * words >= numeric; }
  /// int64 or uint64 for integers that a double would round, and otherwise float64.
  ScalarType type() const;

  std::vector<double> values;  ///< NaN where there is no number.
  std::size_t numeric = 0;
  std::size_t words = 0;
  std::size_t plain = 0;  ///< These four count numbers: see `is_plain_integer` and `is_padded`.
  std::size_t padded = 0;
  std::size_t fractions = 0;
  std::size_t malformed = 0;
  bool all_int64 = true;
  bool all_uint64 = true;
  bool has_huge = false;
};

/// The first rows of a table, column by column. Rows may differ in their length.
struct RowSamples {
  void add(std::span<const std::string_view> cells);
  /// Without values if no row is that long.
  const ColumnSample& column(std::size_t i) const;
  /// The width without the empty columns at the end.
  std::size_t filled_width() const;

  Dialect dialect;
  std::size_t width = 0;    ///< The commonest number of cells.
  bool is_counted = false;  ///< A count line comes first.
  bool is_ragged = false;
  std::size_t count = 0;
  std::vector<ColumnSample> columns;
};

}  // namespace pointsweep::text
