#pragma once

#include <array>
#include <optional>
#include <span>

#include "pointsweep/scene.h"

namespace pointsweep {

/// A change of the stored coordinates, such as a rotation or a reprojection. Thread-safe.
class Mapping {
 public:
  virtual ~Mapping() = default;

  /// Throws an InputError for a point that has no finite image.
  virtual void move(std::span<Vec3> points) const = 0;
  /// Turns normals at these points, which have not moved yet. They keep their lengths.
  virtual void turn(std::span<const Vec3> points, std::span<Vec3f> normals) const = 0;
  /// The steps and origins (`Field::scale` and `offset`) that suit a format of integer coordinates
  /// afterwards, given those before. Empty where the coordinates are on no lattice.
  virtual std::optional<CoordinateGrid> lattice(const std::optional<CoordinateGrid>& before) const = 0;
};

/// The normal of a surface after a linear map that takes the three axes to `images`.
inline Vec3f turned_normal(const Vec3f& normal, const std::array<Vec3, 3>& images) {
  const auto& [a, b, c] = images;
  const Vec3 n = widen(normal);
  // The inverse transpose is the matrix of cofactors over the determinant.
  const Vec3 turned = cross(b, c) * n.x + cross(c, a) * n.y + cross(a, b) * n.z;
  const double length = std::copysign(norm(turned), dot(a, cross(b, c)));
  return length != 0 && is_finite(n) ? narrow(turned * (norm(n) / length)) : normal;
}

/// The coarsest power of ten that resolves about as much as `step` does.
inline double decimal_step(double step) {
  const double exponent = std::floor(std::log10(step * 1.25));
  return exponent < 0 ? 1 / std::pow(10.0, -exponent) : std::pow(10.0, exponent);
}

}  // namespace pointsweep
