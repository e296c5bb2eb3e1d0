#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace pointsweep {

std::string joined(std::span<const std::string> parts, std::string_view separator);
std::vector<std::string> split(std::string_view text, char separator);

/// `extension` is in lower case, with its dot; the path's may be in any case.
bool has_extension(std::string_view path, std::string_view extension);

/// "1,234,567"
std::string with_commas(std::uint64_t count);
/// "950", "12.5 k", "3.40 M" or "1.00 B"
std::string describe_count(double count);
/// "0.42 s", "37 s", "12 min 5 s" or "2 h 10 min"
std::string describe_seconds(double seconds);

/// `text` in lines that fit a terminal, each indented; the first begins with `head`.
std::string hanging(std::string_view head, std::string_view text, std::size_t indent);

/// `text` with '?' for the control characters that would let a name from a file steer a terminal.
std::string printable(std::string_view text);

}  // namespace pointsweep
