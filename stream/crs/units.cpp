#include "stream/crs/units.h"

#include <algorithm>
#include <array>
#include <numbers>

#include "core/base/words.h"

namespace pointsweep {
namespace {

constexpr std::array<std::uint16_t, 3> common_codes{9001, 9002, 9003};

}  // namespace

std::optional<Unit> Unit::common(std::uint16_t code) {
  if (code == common_codes[0]) return Unit{};
  if (code == common_codes[1]) return Unit{0.3048, "foot"};
  if (code == common_codes[2]) return Unit{1200.0 / 3937, "US survey foot"};
  return std::nullopt;
}

Unit Unit::length(double metres, const std::string& name) {
  // Some writers name the foot and leave its size at 1.
  const std::string words = lower_case(name);
  if (metres == 1 && (words.find("foot") != std::string::npos || words.find("feet") != std::string::npos))
    return common(common_codes[words.find("us") != std::string::npos ? 2 : 1]).value();
  const Unit unit{metres, name};
  return common(unit.code()).value_or(unit);
}

std::uint16_t Unit::code() const {
  for (const std::uint16_t candidate : common_codes) {
    if (equals(common(candidate).value())) return candidate;
  }
  return 0;
}

Vec3 Units::metres_at(const Vec3& point) const {
  if (!is_geographic) return {horizontal.size, horizontal.size, vertical.size};
  const double radians = horizontal.size * std::numbers::pi / 180;
  const double cosine = std::max(std::abs(std::cos(point.y * radians)), 1e-9);
  // The ellipsoid's radii of curvature, across the meridian and along it.
  const double ratio = semi_minor * semi_minor / (semi_major * semi_major);
  const double w = 1 - (1 - ratio) * (1 - cosine * cosine);
  const double across = semi_major / std::sqrt(w);
  const double along = across * ratio / w;
  const double height = point.z * vertical.size;
  return {(across + height) * cosine * radians, (along + height) * radians, vertical.size};
}

std::string Units::describe() const {
  if (!are_known) return "unknown";
  return horizontal.name +
         (is_geographic || !horizontal.equals(vertical) ? ", heights in " + vertical.name : "");
}

}  // namespace pointsweep
