#pragma once

#include <cstddef>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "core/tables/subject.h"

// The cells of a table's header.
namespace pointsweep::text {

/// A heading's letters and digits, in lower case, before any unit in brackets.
std::string stem(std::string_view heading);

/// The headings under their common names. Where a wanted column is missing, its synonyms and units are
/// understood too: `Easting (m)` is `x`. Empty headings get empty names.
std::vector<std::string> header_names(std::span<const std::string_view> headings, const Subject& subject);

/// Whether any cell is a word for a wanted column or a geographic one, so that the line may be a header.
bool mentions_a_column(std::span<const std::string_view> cells, const Subject& subject);

/// Whether a column of this name holds names or codes, even if they look like numbers.
bool is_label(std::string_view name);

/// The headings of a line in which blanks both separate them and lie within them, as in `GPS Time X [m]`,
/// above rows of `width` cells.
std::vector<std::string_view> blank_separated_headings(std::string_view line, std::size_t width,
                                                       const Subject& subject);

}  // namespace pointsweep::text
