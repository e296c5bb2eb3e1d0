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

std::size_t count_numeric(std::span<const std::string_view> cells);

/// What the sampled cells of one column have in common.
struct ColumnSample {
  void add(std::string_view cell, char decimal_mark);

  bool is_text() const { return words > 0 && numeric == 0; }
  bool is_empty() const { return words == 0 && numeric == 0; }
  /// int64 or uint64 for integers that a double would round, and otherwise float64.
  ScalarType type() const;

  std::vector<double> values;  ///< NaN where there is no number.
  std::size_t numeric = 0;
  std::size_t words = 0;
  bool all_int64 = true;
  bool all_uint64 = true;
  bool has_huge = false;
};

}  // namespace pointsweep::text
