#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/tables/cells.h"
#include "core/tables/input_buffer.h"
#include "core/tables/subject.h"

namespace pointsweep::text {

/// What the cells of a column may hold.
enum class Holding : std::uint8_t {
  anything,  ///< The column is left out.
  nothing,   ///< It is only the effect of a stray separator.
  numbers,
  integers_so_far,  ///< Numbers, unless a name or a code comes.
  text,
  words_if_any  ///< Text that is no number, in a column that the first rows lack.
};

struct TableColumn {
  bool is_kept() const { return holding != Holding::anything && holding != Holding::nothing; }

  std::string name;
  std::string heading;  ///< As the header spells it.
  Holding holding = Holding::numbers;
  ScalarType type = ScalarType::float64;
};

/// The columns of a table, and how far a row may depart from them.
struct ColumnPlan {
  std::vector<TableColumn> columns;
  std::size_t required = 0;      ///< A row may lack the columns after these.
  bool last_takes_rest = false;  ///< Blanks in the last column do not separate.
};

/// How a table is laid out.
struct Layout {
  Dialect dialect;
  ColumnPlan plan;
  std::string header;                  ///< The line of names, which recurs where files were joined.
  std::uint64_t lines_above = 0;       ///< Lines before the first row.
  std::optional<std::uint64_t> count;  ///< What a count line above the first row says.
  bool starts_with_names = false;      ///< So that `#3` may be the start of a row, and no comment.
};

/// Works the layout out from the first lines, which stay in `input`, and reports what it assumes.
/// `names` is the user's list of column names, or empty.
Layout find_layout(InputBuffer& input, const Subject& subject, std::string_view names, Monitor& monitor);

/// The names in the user's list, with `_` for a column that is left out. A UsageError if one is missing.
std::vector<std::string> names_from_option(std::string_view option, const Subject& subject);

/// The number on a line that has nothing else.
std::optional<std::uint64_t> count_on(std::string_view line);

}  // namespace pointsweep::text
