#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "core/tables/sample.h"

namespace pointsweep::text {

/// What a file's extension says about columns that have no names.
enum class Convention : std::uint8_t { none, pwn, pts };

/// The common names for the cells of a header line. Where x, y or z is missing, surveyors' words and
/// units are understood too: `Easting (m)` is `x`. Empty cells get empty names.
std::vector<std::string> header_names(std::span<const std::string_view> cells);

/// Whether any cell is a word for a coordinate, so that the line may be a header.
bool mentions_an_axis(std::span<const std::string_view> cells);

/// Names for columns without a header, from their values: x, y and z, and what else is evident.
/// The other names are empty.
std::vector<std::string> guess_names(std::span<const ColumnSample> columns, Convention convention);

/// Whether the first column counts the rows and three columns of measurements follow, as in a
/// surveyor's list. Which of those is x cannot be known.
bool starts_with_point_numbers(std::span<const ColumnSample> columns);

}  // namespace pointsweep::text
