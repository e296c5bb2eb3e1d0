#pragma once

#include <span>
#include <string>
#include <vector>

#include "core/tables/sample.h"
#include "core/tables/subject.h"

namespace pointsweep::text {

/// Names for columns without a header, from their values: x, y and z, and what else is evident.
/// The other names are empty.
std::vector<std::string> guess_names(std::span<const ColumnSample> columns, Convention convention);

/// Whether the first column is whole numbers that are unlike the three columns after it, as in a
/// surveyor's list. Whether it is x cannot be known then.
bool may_start_with_point_numbers(std::span<const ColumnSample> columns);

}  // namespace pointsweep::text
