#include "stream/formats/las/grid.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "core/base/numbers.h"
#include "stream/formats/las/field_extremes.h"

namespace pointsweep::las {
namespace {

/// Steps to either side of the offset. The rest of an int32 is room for rounding the offset, and for
/// later runs that move points.
constexpr double most_steps = 2e9;
constexpr int coarsest_exponent = -2;
constexpr int finest_exponent = -30;

/// The double nearest to `digits * 10^exponent`, which a product need not be.
double decimal(double digits, int exponent) {
  return parse_real(fmt::format("{:.0f}e{}", digits, exponent)).value_or(0) + 0.0;
}

/// The power of ten that is at most half the spacing of the type's numbers at `magnitude`.
int resolution_exponent(ScalarType type, double magnitude) {
  if (magnitude == 0) return 0;
  const double half_spacing = std::ldexp(1, std::ilogb(magnitude) - (type == ScalarType::float32 ? 24 : 53));
  return static_cast<int>(std::max<double>(std::floor(std::log10(half_spacing)), finest_exponent));
}

}  // namespace

bool has_las_grid(const Field& field) {
  return field.type <= ScalarType::int32;
}

std::optional<AxisGrid> grid_on(const Field& lattice, double low, double high) {
  if (low > high) low = high = lattice.offset;
  double scale = lattice.scale;
  while (high / 2 - low / 2 > most_steps * scale) {
    scale *= 10;
    if (!(scale > 0 && scale < decimal(2, coarsest_exponent))) return std::nullopt;
  }
  if (std::max(high - lattice.offset, lattice.offset - low) <= most_steps * scale)
    return AxisGrid{scale, lattice.offset};
  const double stride = 1e6 * scale;
  return AxisGrid{scale, lattice.offset + std::rint((low / 2 + high / 2 - lattice.offset) / stride) * stride};
}

std::optional<AxisGrid> choose_grid(const Field& field, double low, double high, int decimals) {
  if (has_las_grid(field)) return AxisGrid{field.scale, field.offset};
  if (low > high) low = high = 0;
  const double middle = low / 2 + high / 2;
  const double reach = high / 2 - low / 2;
  if (is_integer(field.type) && reach <= most_steps * std::abs(field.scale)) {
    return AxisGrid{field.scale,
                    field.offset + std::rint((middle - field.offset) / field.scale) * field.scale};
  }

  const double magnitude = std::max(-low, high);
  const bool is_decimal = decimals <= Extremes::most_decimals;
  int exponent = is_decimal ? std::min(-decimals, coarsest_exponent)
                            : std::min(resolution_exponent(field.type, magnitude), coarsest_exponent - 1);
  const int limit = is_decimal ? std::max(-decimals, coarsest_exponent) : coarsest_exponent;
  while (exponent <= limit && reach > most_steps * decimal(1, exponent)) ++exponent;
  if (exponent > limit) return std::nullopt;
  const double scale = decimal(1, exponent);
  if (magnitude <= most_steps * scale) return AxisGrid{scale, 0};
  if (magnitude > 1e15 * scale) return AxisGrid{scale, middle};
  return AxisGrid{scale, decimal(std::rint(middle / decimal(1, exponent + 6)), exponent + 6)};
}

}  // namespace pointsweep::las
