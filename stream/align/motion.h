#pragma once

#include <array>

#include "pointsweep/geometry.h"

namespace pointsweep {

/// An affine map.
struct Motion {
  Vec3 turned(const Vec3& v) const { return {dot(rows[0], v), dot(rows[1], v), dot(rows[2], v)}; }
  Vec3 operator()(const Vec3& point) const { return turned(point) + shift; }

  /// This one after `first`.
  Motion after(const Motion& first) const {
    const auto row = [&](const Vec3& r) {
      return first.rows[0] * r.x + first.rows[1] * r.y + first.rows[2] * r.z;
    };
    return {{row(rows[0]), row(rows[1]), row(rows[2])}, (*this)(first.shift)};
  }

  std::array<Vec3, 3> rows{{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
  Vec3 shift{};
};

}  // namespace pointsweep
