#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "pointsweep/schema.h"

// Numbers as text, the same in every locale. A parser takes the whole word or fails.
namespace pointsweep {

/// The most characters that `print_scalar` writes.
inline constexpr std::size_t longest_number = 25;

/// Reads the number that starts at `begin`, if it is finite, and returns its end; otherwise null.
const char* scan_finite(const char* begin, const char* end, double& value, char decimal_mark);
/// Takes a leading plus, infinities, and NaN as C libraries print it too. Fails on overflow.
std::optional<double> parse_real(std::string_view word, char decimal_mark = '.');
/// Digits only.
std::optional<std::uint64_t> parse_count(std::string_view word);
/// Stores the number as a `type`. Fails if it is out of range, or has a fraction that an integer cannot hold.
bool parse_scalar(std::string_view word, ScalarType type, std::byte* to);

/// Writes the shortest text that reads back as the same `type`, and returns its end.
char* print_scalar(char* out, ScalarType type, const std::byte* from);
std::string print_real(double value);
/// The decimal places that every value of a scaled integer field has, as 2 for a scale of 0.01; empty for
/// any other field, and where scale or offset have no short decimal form.
std::optional<int> decimals_of(const Field& field);
/// Writes the value with that many places, unless a double has too few digits for them, and returns the end.
char* print_decimals(char* out, double value, int decimals);

}  // namespace pointsweep
