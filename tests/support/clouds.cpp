#include "tests/support/clouds.h"

#include <algorithm>
#include <utility>

#include "stream/synthetic/synthetic.h"

namespace pointsweep::test {

std::vector<Vec3> synthetic(std::string_view shape, std::size_t count, std::uint64_t seed, double noise) {
  const SyntheticScan scan(shape, seed, noise);
  std::vector<Vec3> points(count);
  for (std::size_t i = 0; i < count; ++i) points[i] = scan.point(i);
  return points;
}

std::vector<std::uint32_t> brute_force_neighbors(std::span<const Vec3> points, std::size_t query,
                                                 const Neighborhood& neighborhood) {
  if (!is_finite(points[query])) return {};
  const std::size_t k = neighborhood.k == 0 ? points.size() : neighborhood.k;
  std::vector<std::pair<double, std::uint32_t>> nearest;
  for (std::uint32_t i = 0; i < points.size(); ++i) {
    const Vec3 d = points[i] - points[query];
    const std::pair entry{d.x * d.x + d.y * d.y + d.z * d.z, i};
    if (nearest.size() == k && !(entry < nearest.back())) continue;
    if (i == query || !is_finite(points[i]) || entry.first > neighborhood.radius * neighborhood.radius)
      continue;
    if (nearest.size() == k) nearest.pop_back();
    nearest.insert(std::ranges::upper_bound(nearest, entry), entry);
  }
  std::vector<std::uint32_t> indices(nearest.size());
  std::ranges::transform(nearest, indices.begin(), [](const auto& entry) { return entry.second; });
  return indices;
}

}  // namespace pointsweep::test
