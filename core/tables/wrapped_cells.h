#pragma once

#include <cstddef>
#include <string_view>

// Cells in quotes that run over several lines, as a spreadsheet saves a remark with a line break.
namespace pointsweep::text {

/// How far past its first line a row may run.
inline constexpr std::size_t most_wrapped_bytes = 8192;

/// Whether a text with line breaks is taken for one cell: no later line of it looks like a row of its own,
/// as it would after a stray quote.
bool may_wrap(std::string_view text);

/// Where the row ends that starts `text` and whose first line ends at `stop`: at a line end, or at the end
/// of `text`. It looks no further than `most_wrapped_bytes` past `stop`.
std::size_t end_of_row(std::string_view text, std::size_t stop);

/// LF, CRLF and CR each count once.
std::size_t count_line_breaks(std::string_view text);

}  // namespace pointsweep::text
