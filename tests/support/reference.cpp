#include "tests/support/reference.h"

#include <Eigen/Eigenvalues>
#include <cstring>
#include <numbers>

#include "tests/support/clouds.h"

namespace pointsweep::test {

std::vector<List> all_neighbors(std::span<const Vec3> points, const Neighborhood& neighborhood) {
  std::vector<List> lists(points.size());
  for (std::size_t i = 0; i < points.size(); ++i) lists[i] = brute_force_neighbors(points, i, neighborhood);
  return lists;
}

Components components_of(std::span<const Vec3> points, std::size_t point, std::span<const std::uint32_t> list,
                         std::size_t most_counted) {
  std::vector<Vec3> offsets{Vec3{}};
  Vec3 mean{};
  double radius = 0;
  for (const std::uint32_t j : list) {
    offsets.push_back(points[j] - points[point]);
    mean += offsets.back() / static_cast<double>(list.size() + 1);
    radius = std::max(radius, norm(offsets.back()));
  }
  const double variance =
      std::numbers::pi * radius * radius / static_cast<double>(std::min(list.size(), most_counted));
  Eigen::Matrix3d covariance = Eigen::Matrix3d::Zero();
  double total = 0;
  for (const Vec3& offset : offsets) {
    const Eigen::Vector3d q(offset.x - mean.x, offset.y - mean.y, offset.z - mean.z);
    const double weight = most_counted > 0 ? std::exp(-q.squaredNorm() / (2 * variance)) : 1;
    covariance += weight * q * q.transpose();
    total += weight;
  }
  const Eigen::SelfAdjointEigenSolver<Eigen::Matrix3d> solver(covariance / total);
  const auto& values = solver.eigenvalues();
  const auto& vectors = solver.eigenvectors();
  return {{values[0], values[1], values[2]}, {vectors(0, 0), vectors(1, 0), vectors(2, 0)}, radius};
}

std::vector<Vec3> square_grid(int side) {
  std::vector<Vec3> points;
  for (int y = 0; y < side; ++y) {
    for (int x = 0; x < side; ++x) points.push_back({static_cast<double>(x), static_cast<double>(y), 0});
  }
  return points;
}

Table with_normals(std::span<const Vec3> points, std::span<const Vec3> normals) {
  Table table;
  for (const char* name : {"x", "y", "z", "nx", "ny", "nz"}) table.schema.add({name, ScalarType::float64});
  table.rows.resize(points.size() * table.schema.row_bytes());
  for (std::size_t i = 0; i < points.size(); ++i) {
    const std::array row{points[i], normals[i]};
    std::memcpy(&table.rows[i * sizeof(row)], row.data(), sizeof(row));
  }
  return table;
}

double largest_difference(std::span<const Vec3> a, std::span<const Vec3> b) {
  double largest = a.size() == b.size() ? 0 : infinity;
  for (std::size_t i = 0; i < std::min(a.size(), b.size()); ++i) {
    largest = std::max(largest, is_finite(a[i] - b[i]) ? norm(a[i] - b[i]) : infinity);
  }
  return largest;
}

double largest_tilt(std::span<const Vec3> a, std::span<const Vec3> b) {
  std::vector<Vec3> turned(a.begin(), a.end());
  for (std::size_t i = 0; i < std::min(a.size(), b.size()); ++i)
    turned[i] = dot(a[i], b[i]) < 0 ? -a[i] : a[i];
  return largest_difference(turned, b);
}

double median(std::vector<double> values) {
  const auto middle = values.begin() + static_cast<std::ptrdiff_t>(values.size() / 2);
  std::nth_element(values.begin(), middle, values.end());
  return *middle;
}

}  // namespace pointsweep::test
