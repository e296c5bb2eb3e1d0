#include "pointsweep/sizes.h"

#include <cctype>
#include <cmath>
#include <string>

#include "core/base/numbers.h"

namespace pointsweep {

std::optional<std::uint64_t> parse_size(std::string_view text) {
  std::string size(text);
  for (char& c : size) c = static_cast<char>(std::toupper(static_cast<unsigned char>(c)));
  for (const char suffix : {'B', 'I'}) {
    if (size.ends_with(suffix)) size.pop_back();
  }
  const std::size_t unit = size.empty() ? std::string::npos : std::string_view("KMGT").find(size.back());
  if (unit != std::string::npos) size.pop_back();
  const double value = std::ldexp(parse_real(size).value_or(-1),
                                  unit == std::string::npos ? 0 : 10 * static_cast<int>(unit + 1));
  if (!(value >= 0 && value <= 0x1p60)) return std::nullopt;
  return static_cast<std::uint64_t>(value);
}

}  // namespace pointsweep
