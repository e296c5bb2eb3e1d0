#pragma once

#include <algorithm>
#include <cstdint>

#include "pointsweep/geometry.h"

namespace pointsweep {

/// The proportions of some points, from the invariants of their covariance. With its eigenvalues
/// λ₁ ≥ λ₂ ≥ λ₃, both are 1/3 for a ball, and 0 for coincident points.
struct Proportions {
  double thickness = 0;  ///< Near λ₃/λ₁ + λ₃/λ₂ on a sheet.
  double breadth = 0;    ///< Near λ₂/λ₁ on a line, and 1/4 on a disk.
};

/// The moments of a point and the neighbours added so far. It tells their shape without an eigenproblem.
class Scatter {
 public:
  void add(const Vec3& offset) {
    sum_ += offset;
    squares_ += {offset.x * offset.x, offset.y * offset.y, offset.z * offset.z};
    products_ += {offset.y * offset.z, offset.z * offset.x, offset.x * offset.y};
    ++neighbors_;
  }

  std::uint32_t neighbors() const { return neighbors_; }
  const Vec3& sum() const { return sum_; }

  Proportions proportions() const {
    const Vec3 mean = sum_ * (1 / (neighbors_ + 1.0));
    Vec3 d = squares_ - Vec3{sum_.x * mean.x, sum_.y * mean.y, sum_.z * mean.z};
    Vec3 o = products_ - Vec3{sum_.y * mean.z, sum_.z * mean.x, sum_.x * mean.y};
    const double scale = 1 / (d.x + d.y + d.z);
    d = d * scale;
    o = o * scale;
    const double minors = d.x * d.y + d.y * d.z + d.z * d.x - dot(o, o);
    if (!(minors > 1e-7)) return {};  // Below this, rounding would decide the thickness.
    const double determinant =
        d.x * d.y * d.z + 2 * o.x * o.y * o.z - d.x * o.x * o.x - d.y * o.y * o.y - d.z * o.z * o.z;
    return {std::max(0.0, determinant) / (minors * minors), minors};
  }

 private:
  Vec3 sum_{};
  Vec3 squares_{};
  Vec3 products_{};
  std::uint32_t neighbors_ = 0;
};

}  // namespace pointsweep
