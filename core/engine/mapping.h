#pragma once

#include <array>
#include <cmath>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "pointsweep/scene.h"

namespace pointsweep {

/// Where a linear map takes the three axes.
using AxisImages = std::array<Vec3, 3>;

/// The columns `major_x major_y major_z` and their like, which hold a direction along the surface.
inline constexpr std::array<std::string_view, 2> tangent_stems{"major_", "k1_"};

/// The names of all those columns.
inline std::vector<std::string> tangent_fields() {
  std::vector<std::string> names;
  for (const std::string_view stem : tangent_stems) {
    for (const char axis : {'x', 'y', 'z'}) names.push_back(std::string(stem) + axis);
  }
  return names;
}

/// A change of the stored coordinates, such as a rotation or a reprojection. Thread-safe.
class Mapping {
 public:
  virtual ~Mapping() = default;

  /// Unless `images` is empty, it gets what becomes of a metre along each axis at each point; in metres too.
  /// Throws an InputError for a point that has no finite image.
  virtual void move(std::span<Vec3> points, std::span<AxisImages> images) const = 0;
  /// False if directions stay as they are.
  virtual bool turns() const { return true; }
  /// The steps and origins (`Field::scale` and `offset`) that suit a format of integer coordinates
  /// afterwards, given those before. Empty where the coordinates are on no lattice.
  virtual std::optional<CoordinateGrid> lattice(const std::optional<CoordinateGrid>& before) const = 0;
};

/// The coarsest power of ten that resolves about as much as `step` does.
inline double decimal_step(double step) {
  const double exponent = std::floor(std::log10(step * 1.25));
  return exponent < 0 ? 1 / std::pow(10.0, -exponent) : std::pow(10.0, exponent);
}

}  // namespace pointsweep
