#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string_view>

#include "pointsweep/schema.h"

namespace pointsweep {

inline constexpr std::array<std::string_view, 3> color_channels{"red", "green", "blue"};

/// The range of a cloud's colours: up to 1, 255 or 65535. Their type does not settle it, since many a LAS
/// file has 8 bits in its fields of 16.
enum class ColorRange : std::uint8_t { unit, eight_bits, sixteen_bits };

constexpr double white_of(ColorRange range) {
  return range == ColorRange::unit ? 1 : range == ColorRange::eight_bits ? 255 : 65535;
}

bool has_colors(const Schema& schema);
/// Whether a field has the range of the colours: it is one, or an alpha of their type.
bool shares_color_range(const Schema& schema, const Field& field);

/// Finds the least range that holds the colours of some rows.
class ColorGauge {
 public:
  /// The schema has colours.
  explicit ColorGauge(const Schema& schema);

  void add(std::span<const std::byte> rows);
  /// Whether no further row can change the range.
  bool is_settled() const { return has_bytes_ || brightest_ > 255; }
  ColorRange range() const;
  bool is_black() const { return !has_bytes_ && brightest_ == 0; }
  /// Whether each value so far is a number from 0 to 65535.
  bool is_regular() const { return is_regular_; }

 private:
  std::array<Field, 3> channels_;
  std::size_t row_bytes_;
  bool has_bytes_ = true;
  bool has_integers_ = true;
  bool is_regular_ = true;
  double brightest_ = 0;
};

/// The value in a range of 8 or 16 bits; 0 for NaN. From 16 bits to 8 it is the high byte, which undoes
/// a factor of 256 as well as one of 257.
double rescale_color(double value, ColorRange from, ColorRange to);

}  // namespace pointsweep
