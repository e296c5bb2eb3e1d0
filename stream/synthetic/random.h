#pragma once

#include <cmath>
#include <cstdint>
#include <numbers>

#include "core/base/hash.h"
#include "pointsweep/geometry.h"

namespace pointsweep::synthetic {

inline constexpr double turn = 2 * std::numbers::pi;

/// Numbers that depend on the first state alone, whatever the standard library.
class Random {
 public:
  explicit Random(std::uint64_t state) : state_(state) {}
  /// For the thing at one place of a grid.
  Random(std::uint64_t seed, std::int64_t column, std::int64_t row)
      : state_(scramble(scramble(seed + static_cast<std::uint64_t>(column)) +
                        static_cast<std::uint64_t>(row))) {}

  double uniform(double lo = 0, double hi = 1) {
    return lo + (hi - lo) * static_cast<double>(scramble(state_++) >> 11) * 0x1p-53;
  }
  bool chance(double share) { return uniform() < share; }
  Vec3 in_cube(double half) { return {uniform(-half, half), uniform(-half, half), uniform(-half, half)}; }
  /// Exponentially distributed, with a mean of 1.
  double wait() { return -std::log(1 - uniform()); }
  double gaussian() {
    const double length = std::sqrt(2 * wait());
    return length * std::cos(uniform(0, turn));
  }
  Vec3 gaussians() { return {gaussian(), gaussian(), gaussian()}; }

 private:
  std::uint64_t state_;
};

}  // namespace pointsweep::synthetic
