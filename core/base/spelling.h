#pragma once

#include <span>
#include <string>
#include <string_view>

namespace pointsweep {

/// The candidate that takes the fewest insertions, deletions, replacements and swaps to turn into
/// `word`, ignoring case; the first of equals. Empty if there are no candidates.
std::string nearest_spelling(std::string_view word, std::span<const std::string> candidates);

/// The end of a message about an unknown `word`: its nearest spelling, and all the candidates.
std::string suggestion(std::string_view word, std::span<const std::string> candidates);

}  // namespace pointsweep
