#include "stream/formats/common/colors.h"

#include <algorithm>
#include <cmath>

#include "core/base/common_names.h"

namespace pointsweep {

bool has_colors(const Schema& schema) {
  return std::ranges::all_of(color_channels,
                             [&](std::string_view name) { return schema.find(name) != nullptr; });
}

bool shares_color_range(const Schema& schema, const Field& field) {
  return is_colour(field.name) && has_colors(schema) &&
         (field.name != "alpha" || field.type == schema.find("red")->type);
}

ColorGauge::ColorGauge(const Schema& schema) : row_bytes_(schema.row_bytes()) {
  for (std::size_t i = 0; i < channels_.size(); ++i) {
    const Field& channel = channels_[i] = *schema.find(color_channels[i]);
    has_bytes_ = has_bytes_ && channel.type == ScalarType::uint8 && !channel.is_scaled();
    has_integers_ = has_integers_ && is_integer(channel.type) && !channel.is_scaled();
  }
}

void ColorGauge::add(std::span<const std::byte> rows) {
  for (std::size_t at = 0; at < rows.size(); at += row_bytes_) {
    for (const Field& channel : channels_) {
      const double value = channel.get(&rows[at]);
      is_regular_ = is_regular_ && value >= 0 && value <= 65535;
      if (value > brightest_) brightest_ = value;
    }
  }
}

ColorRange ColorGauge::range() const {
  if (brightest_ > 255) return ColorRange::sixteen_bits;
  // Arithmetic on floats may leave white a little above 1.
  return has_integers_ || brightest_ > 1.001 ? ColorRange::eight_bits : ColorRange::unit;
}

double rescale_color(double value, ColorRange from, ColorRange to) {
  if (!(value > 0)) return 0;
  const bool halves = from == ColorRange::sixteen_bits && to == ColorRange::eight_bits;
  return std::min(halves ? std::floor(value / 256) : std::rint(value * (white_of(to) / white_of(from))),
                  white_of(to));
}

}  // namespace pointsweep
