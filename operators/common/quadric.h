#pragma once

#include <optional>
#include <span>

#include "operators/common/surface.h"

namespace pointsweep {

/// The Weingarten map of a surface at one place. Curvature is positive where the surface bends away
/// from its normal, as a ball does from its outward one.
struct PrincipalCurvatures {
  double k1, k2;   ///< k1 >= k2.
  Vec3 direction;  ///< Of k1: a unit tangent, of either sign.
};

/// A surface as a height over the tangent plane of a point: a u² + b uv + c v² + d u + e v + f.
struct Quadric {
  double height(double u, double v) const { return (a * u + b * v + d) * u + (c * v + e) * v + f; }
  /// The surface above (u, v), as an offset from the point.
  Vec3 offset(double u, double v) const { return frame.to_world({u, v, height(u, v)}); }
  /// At (0, 0).
  PrincipalCurvatures curvatures() const;

  Frame frame;
  double a = 0, b = 0, c = 0, d = 0, e = 0, f = 0;
};

/// The least-squares quadric through a point and its neighbours. Empty if `unit_normal` is `0 0 0`, or if
/// they do not determine one: there are fewer than six, or they lie over one conic, such as two lines.
std::optional<Quadric> fit_quadric(const Vec3* positions, std::uint32_t point,
                                   std::span<const std::uint32_t> neighbors, const Vec3& unit_normal);

}  // namespace pointsweep
