#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <string>
#include <vector>

#include "tests/support/chains.h"
#include "tests/support/clouds.h"

namespace pointsweep::test {

enum class Part : std::uint8_t { quarter, whole };

/// Of a shape of 100,000 points.
inline std::vector<Vec3> part_of(Part part, std::string_view shape, std::uint64_t seed, double noise) {
  auto points = synthetic(shape, 100000, seed, noise);
  if (part == Part::quarter) std::erase_if(points, [](const Vec3& p) { return p.x < 0 || p.y < 0; });
  return points;
}

/// The RMS distances from the cube, from the cube near its edges, and from the torus, over the noise.
inline Vec3 shape_errors(const std::string& step, std::uint64_t seed, double noise,
                         Part part = Part::quarter) {
  Vec3 sums{};
  Vec3 counts{};
  const auto add = [&](std::size_t column, double distance) {
    sums[column] += distance * distance;
    counts[column] += 1;
  };
  for (const Vec3& p : run_steps(part_of(part, "cube", seed, noise), {step}).positions()) {
    std::array beyond{std::abs(p.x) - 1, std::abs(p.y) - 1, std::abs(p.z) - 1};
    std::ranges::sort(beyond);
    const double distance = std::hypot(beyond[2], std::max(0.0, beyond[1]), std::max(0.0, beyond[0]));
    add(0, distance);
    if (beyond[1] > -0.03) add(1, distance);
  }
  for (const Vec3& p : run_steps(part_of(part, "torus", seed, noise), {step}).positions()) {
    add(2, std::hypot(std::hypot(p.x, p.y) - 1, p.z) - 0.35);
  }
  return Vec3{std::sqrt(sums.x / counts.x), std::sqrt(sums.y / counts.y), std::sqrt(sums.z / counts.z)} /
         noise;
}

}  // namespace pointsweep::test
