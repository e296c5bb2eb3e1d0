#include "tests/operators/resampling/measures.h"

#include <algorithm>
#include <array>
#include <cstring>
#include <numeric>

#include "tests/support/chains.h"

namespace pointsweep::test {
namespace {

double nearest(const Vec3& point, std::span<const Vec3> sites) {
  double least = infinity;
  for (const Vec3& site : sites) least = std::min(least, squared_distance(point, site));
  return std::sqrt(least);
}

/// The direction of least spread, by power iteration on the adjugate of the covariance.
Vec3 normal_of(std::span<const Vec3> sites, const Vec3& centre) {
  std::array<Vec3, 3> rows{};
  for (const Vec3& site : sites) {
    for (std::size_t axis = 0; axis < 3; ++axis) rows[axis] += (site - centre) * (site - centre)[axis];
  }
  const std::array adjugate{cross(rows[1], rows[2]), cross(rows[2], rows[0]), cross(rows[0], rows[1])};
  Vec3 normal = std::ranges::max(adjugate, {}, [](const Vec3& row) { return norm(row); });
  for (int step = 0; step < 8; ++step) {
    normal = {dot(adjugate[0], normal), dot(adjugate[1], normal), dot(adjugate[2], normal)};
    normal = normal / norm(normal);
  }
  return normal;
}

}  // namespace

Table numbered(std::span<const Vec3> points) {
  Table table;
  for (const char* name : {"x", "y", "z", "id"}) table.schema.add({name, ScalarType::float64});
  table.rows.resize(points.size() * table.schema.row_bytes());
  for (std::size_t i = 0; i < points.size(); ++i) {
    const std::array row{points[i].x, points[i].y, points[i].z, static_cast<double>(i)};
    std::memcpy(&table.rows[i * sizeof row], row.data(), sizeof row);
  }
  return table;
}

std::vector<std::size_t> ids_of(const Table& table) {
  const std::vector<double> ids = table.values("id");
  return {ids.begin(), ids.end()};
}

std::vector<Vec3> after(const std::string& step, std::span<const Vec3> points) {
  return run_steps(points, {step}).positions();
}

std::vector<Vec3> square_lattice(int side) {
  std::vector<Vec3> points;
  for (int y = 0; y < side; ++y) {
    for (int x = 0; x < side; ++x) points.push_back({1.0 * x, 1.0 * y, 0});
  }
  return points;
}

std::vector<double> gaps(std::span<const Vec3> points, std::span<const Vec3> sites) {
  std::vector<double> result(points.size());
  std::ranges::transform(points, result.begin(), [&](const Vec3& point) { return nearest(point, sites); });
  return result;
}

std::vector<double> spacings(std::span<const Vec3> points) {
  std::vector<double> result(points.size());
  for (std::size_t i = 0; i < points.size(); ++i) {
    result[i] = std::min(nearest(points[i], points.first(i)), nearest(points[i], points.subspan(i + 1)));
  }
  return result;
}

std::vector<double> plane_distances(std::span<const Vec3> points, std::span<const Vec3> sites) {
  std::vector<double> result(points.size());
  std::ranges::transform(points, result.begin(), [&](const Vec3& point) {
    std::array<Vec3, 8> near{};
    const auto distance = [&](const Vec3& site) { return squared_distance(site, point); };
    std::ranges::partial_sort_copy(sites, near, {}, distance, distance);
    const Vec3 centre = std::accumulate(near.begin(), near.end(), Vec3{}) / 8.0;
    return std::abs(dot(normal_of(near, centre), point - centre));
  });
  return result;
}

double mean(std::span<const double> values) {
  return std::accumulate(values.begin(), values.end(), 0.0) / static_cast<double>(values.size());
}

double rms(std::span<const double> values) {
  const double sum = std::inner_product(values.begin(), values.end(), values.begin(), 0.0);
  return std::sqrt(sum / static_cast<double>(values.size()));
}

double largest(std::span<const double> values) {
  return std::ranges::max(values);
}

}  // namespace pointsweep::test
