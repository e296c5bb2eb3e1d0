#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "core/tables/column_guess.h"

namespace pointsweep::text {

struct TextColumn {
  std::string name;  ///< Empty for a column that is left out.
  ScalarType type = ScalarType::float64;
  bool must_be_empty = false;  ///< Only the effect of a stray separator.
};

/// How a table of numbers is laid out.
struct Layout {
  Dialect dialect;
  std::vector<TextColumn> columns;
  std::string header;                  ///< The line of names, which recurs where files were joined.
  std::uint64_t lines_above = 0;       ///< Lines before the first point.
  std::optional<std::uint64_t> count;  ///< What a count line above the first point says.
};

/// Works the layout out from the first lines, which stay in `input`, and reports what it assumes.
/// `names` is the user's list of column names, or empty.
Layout find_layout(InputBuffer& input, Convention convention, std::string_view names, Monitor& monitor);

/// The number on a line that has nothing else.
std::optional<std::uint64_t> count_on(std::string_view line);

}  // namespace pointsweep::text
