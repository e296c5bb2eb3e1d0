#include "stream/output/tile_axis.h"

#include <array>
#include <charconv>
#include <cmath>
#include <utility>

#include "core/base/border.h"

namespace pointsweep {

TileAxis::TileAxis(Field coordinate, double size) : coordinate_(std::move(coordinate)), units_(size) {
  double divisor = 1;
  for (int decimals = 0; decimals <= 12; ++decimals, divisor *= 10) {
    if (std::rint(size * divisor) / divisor != size) continue;
    units_ = std::rint(size * divisor);
    divisor_ = divisor;
    break;
  }
}

double TileAxis::border(std::int64_t number) const {
  return static_cast<double>(number) * units_ / divisor_;
}

std::optional<std::int64_t> TileAxis::find(double value) {
  const double estimate = std::floor(value * divisor_ / units_);
  if (!(std::abs(estimate) < 0x1p48 && std::abs(value) < 1e18)) return std::nullopt;
  number_ = static_cast<std::int64_t>(estimate);
  const auto start = [&](std::int64_t number) { return border_in(coordinate_, border(number)); };
  // A float may be spelled some tiles away from its value, if they are narrower than its precision.
  for (int tries = 0; tries < 64; ++tries) {
    low_ = start(number_);
    high_ = start(number_ + 1);
    if (value >= low_ && value < high_) return number_;
    number_ += value < low_ ? -1 : 1;
  }
  high_ = low_;
  return static_cast<std::int64_t>(estimate);
}

std::string TileAxis::name_of(std::int64_t number) const {
  std::array<char, 400> text;
  return {text.data(), std::to_chars(text.begin(), text.end(), border(number), std::chars_format::fixed).ptr};
}

}  // namespace pointsweep
