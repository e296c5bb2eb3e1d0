#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/tables/layout.h"
#include "core/tables/sample.h"

// What each column of a table holds, from its name and its first cells.
namespace pointsweep::text {

/// The name of a column that is not to be read.
inline constexpr std::string_view left_out = "_";

/// For columns of these names, of which some may be empty. Nothing if the rows do not fit them.
std::optional<ColumnPlan> plan_columns(std::vector<std::string> names, const RowSamples& rows,
                                       const Subject& subject);

struct GuessedColumns {
  ColumnPlan plan;               ///< Of no use with fewer than three columns of numbers.
  std::size_t numbers = 0;       ///< How many those are.
  bool may_be_numbered = false;  ///< The first of them may be the points' numbers.
  bool has_unknown = false;      ///< Some have no better name than `column5`.
};

/// For points without a header.
GuessedColumns guess_columns(const RowSamples& rows, const Subject& subject);

}  // namespace pointsweep::text
