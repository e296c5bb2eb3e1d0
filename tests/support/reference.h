#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "pointsweep/run.h"

namespace pointsweep::test {

using List = std::vector<std::uint32_t>;

/// Each point's neighbours, by brute force.
std::vector<List> all_neighbors(std::span<const Vec3> points, const Neighborhood& neighborhood);

/// Principal components by Eigen's iterative solver.
struct Components {
  std::array<double, 3> values;  ///< Rising.
  Vec3 normal;
  double radius;
};

/// The weights are uniform, or with `most_counted` Gaussian: σ² = π r² / min(k, `most_counted`).
Components components_of(std::span<const Vec3> points, std::size_t point, std::span<const std::uint32_t> list,
                         std::size_t most_counted = 0);

/// `side` x `side` points in the plane z = 0, one unit apart.
std::vector<Vec3> square_grid(int side);

/// The points with the fields `nx ny nz`.
Table with_normals(std::span<const Vec3> points, std::span<const Vec3> normals);

/// The largest distance between corresponding vectors; infinite if one is not finite.
double largest_difference(std::span<const Vec3> a, std::span<const Vec3> b);
/// The same for lines, whose direction may have either sign.
double largest_tilt(std::span<const Vec3> a, std::span<const Vec3> b);

double median(std::vector<double> values);

}  // namespace pointsweep::test
