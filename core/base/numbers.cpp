#include "core/base/numbers.h"

#include <fast_float/fast_float.h>
#include <fmt/compile.h>

#include <array>
#include <charconv>
#include <cmath>
#include <limits>

#include "core/base/scalar.h"
#include "core/base/words.h"

namespace pointsweep {
namespace {

std::string_view without_plus(std::string_view word) {
  return word.size() > 1 && word[0] == '+' && word[1] != '-' ? word.substr(1) : word;
}

/// Microsoft's C library prints 1.#INF, -1.#IND and 1.#QNAN, padded with zeros.
template <class T>
std::optional<T> parse_microsoft(std::string_view word) {
  const bool negative = word.starts_with('-');
  word.remove_prefix(negative ? 1 : 0);
  constexpr T endless = std::numeric_limits<T>::infinity();
  if (word.starts_with("1.#INF")) return negative ? -endless : endless;
  if (word.starts_with("1.#IND") || word.starts_with("1.#QNAN")) return std::numeric_limits<T>::quiet_NaN();
  return std::nullopt;
}

template <class T>
std::optional<T> parse_floating(std::string_view word, char decimal_mark) {
  word = without_plus(word);
  const char* end = word.data() + word.size();
  T value = 0;
  const fast_float::parse_options options(fast_float::chars_format::general, decimal_mark);
  const auto result = fast_float::from_chars_advanced(word.data(), end, value, options);
  if (result.ec != std::errc() || result.ptr != end) return parse_microsoft<T>(word);
  if (std::isinf(value) && word.find_first_of("iI") == std::string_view::npos) return std::nullopt;
  return value;
}

template <class T>
std::optional<T> parse_digits(std::string_view word) {
  const char* end = word.data() + word.size();
  T value = 0;
  const auto result = std::from_chars(word.data(), end, value);
  if (result.ec != std::errc() || result.ptr != end) return std::nullopt;
  return value;
}

template <class T>
std::optional<T> parse_integer(std::string_view word) {
  if (const auto value = parse_digits<T>(without_plus(word))) return value;
  const auto real = parse_real(word);  // Such as 255.0 or 1e3.
  using Limits = std::numeric_limits<T>;
  if (!real || *real != std::trunc(*real) || std::abs(*real) >= 0x1p53 ||
      *real < static_cast<double>(Limits::min()) || *real > static_cast<double>(Limits::max())) {
    return std::nullopt;
  }
  return static_cast<T>(*real);
}

constexpr std::array powers_of_ten{1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12};
/// Below this a product of doubles is far nearer to the integer that it stands for than to any other.
constexpr double most_steps = 0x1p49;

/// Whether the value is an integer but for the rounding of a few operations.
bool is_nearly_whole(double value) {
  return std::abs(value) < 0x1p44 && std::abs(value - std::rint(value)) <= std::abs(value) * 0x1p-50;
}

}  // namespace

const char* scan_finite(const char* begin, const char* end, double& value, char decimal_mark) {
  const fast_float::parse_options options(fast_float::chars_format::general, decimal_mark);
  const auto result = fast_float::from_chars_advanced(begin, end, value, options);
  return result.ec == std::errc() && std::isfinite(value) ? result.ptr : nullptr;
}

std::optional<double> parse_real(std::string_view word, char decimal_mark) {
  return parse_floating<double>(word, decimal_mark);
}

std::optional<std::uint64_t> parse_count(std::string_view word) {
  return parse_digits<std::uint64_t>(word);
}

bool parse_scalar(std::string_view word, ScalarType type, std::byte* to) {
  return with_type(type, [&]<class T>(T) {
    std::optional<T> value;
    if constexpr (std::is_integral_v<T>) {
      value = parse_integer<T>(word);
    } else {
      value = parse_floating<T>(word, '.');
    }
    if (value) store(to, *value);
    return value.has_value();
  });
}

char* print_scalar(char* out, ScalarType type, const std::byte* from) {
  return with_type(type, [&]<class T>(T) {
    const T value = load<T>(from);
    if constexpr (std::is_integral_v<T>) {
      return std::to_chars(out, out + longest_number, value).ptr;
    } else {
      return std::isnan(value) ? std::copy_n("nan", 3, out) : fmt::format_to(out, FMT_COMPILE("{}"), value);
    }
  });
}

std::string print_real(double value) {
  std::array<char, longest_number> text{};
  return {text.data(),
          print_scalar(text.data(), ScalarType::float64, reinterpret_cast<const std::byte*>(&value))};
}

std::optional<int> decimals_of(const Field& field) {
  if (!is_integer(field.type) || !field.is_scaled()) return std::nullopt;
  for (std::size_t places = 0; places < powers_of_ten.size(); ++places) {
    if (is_nearly_whole(field.scale * powers_of_ten[places]) &&
        is_nearly_whole(field.offset * powers_of_ten[places]))
      return static_cast<int>(places);
  }
  return std::nullopt;
}

char* print_decimals(char* out, double value, int decimals) {
  const double steps = std::rint(value * powers_of_ten.at(decimals));
  if (!(std::abs(steps) < most_steps))
    return print_scalar(out, ScalarType::float64, reinterpret_cast<const std::byte*>(&value));
  if (steps < 0) *out++ = '-';
  const auto magnitude = static_cast<std::uint64_t>(std::abs(steps));
  const auto unit = static_cast<std::uint64_t>(powers_of_ten[decimals]);
  out = std::to_chars(out, out + longest_number - 1, magnitude / unit).ptr;
  if (decimals == 0) return out;
  // The leading 1 keeps the fraction's zeros, and makes way for the point.
  char* const end = std::to_chars(out, out + decimals + 1, unit + magnitude % unit).ptr;
  *out = '.';
  return end;
}

}  // namespace pointsweep
