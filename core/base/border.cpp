#include "core/base/border.h"

#include <array>
#include <cmath>
#include <limits>

#include "core/base/numbers.h"

namespace pointsweep {
namespace {

double border_in_floats(double border) {
  if (!(std::abs(border) < std::numeric_limits<float>::max())) return border;
  const auto nearest = static_cast<float>(border);
  std::array<char, longest_number> text;
  const char* end =
      print_scalar(text.data(), ScalarType::float32, reinterpret_cast<const std::byte*>(&nearest));
  // A float that is the border exactly is not below it, however it is spelled.
  const bool reaches = nearest == border || parse_real({text.data(), end}).value_or(nearest) >= border;
  if (reaches == (nearest >= border)) return border;
  return reaches ? nearest : std::nextafter(static_cast<double>(nearest), std::numeric_limits<double>::max());
}

}  // namespace

double border_in(const Field& field, double border) {
  if (!field.is_scaled()) return field.type == ScalarType::float32 ? border_in_floats(border) : border;
  const double nearest = std::rint((border - field.offset) / field.scale) * field.scale + field.offset;
  const double blur = 0x1p-50 * (std::abs(border) + std::abs(field.offset));
  return is_integer(field.type) && std::abs(nearest - border) <= blur ? nearest : border;
}

}  // namespace pointsweep
