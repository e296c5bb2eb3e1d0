#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace pointsweep {

/// A column's name in lower case, without blanks and punctuation. Spellings that agree in it are one name.
std::string squeezed(std::string_view spelling);

/// The common name that a spelling stands for, whatever its case and punctuation: `Normal X` is `nx`.
std::optional<std::string_view> common_name(std::string_view spelling);

/// A file's columns under their common names, all different: a column keeps its own spelling if another
/// has the common name, and a repeated name gets a number.
std::vector<std::string> translate_names(std::span<const std::string> spellings);

/// Those of x, y and z that are not among `names`, for a message; empty if none.
std::string missing_coordinates(std::span<const std::string> names);

bool is_coordinate(std::string_view name);
bool is_normal(std::string_view name);
bool is_colour(std::string_view name);

/// Numbers the second and later bearers of a name.
void make_distinct(std::span<std::string> names);

}  // namespace pointsweep
