#include <algorithm>
#include <array>
#include <catch2/catch.hpp>
#include <map>

#include "pointsweep/steps.h"
#include "tests/operators/resampling/measures.h"
#include "tests/support/chains.h"
#include "tests/support/clouds.h"

namespace pointsweep::test {
namespace {

using Coordinates = std::array<double, 3>;

std::vector<Coordinates> sorted(std::span<const Vec3> points) {
  std::vector<Coordinates> result;
  for (const Vec3& p : points) result.push_back({p.x, p.y, p.z});
  std::ranges::sort(result);
  return result;
}

/// The distance from each occupied cell's centre to its nearest point.
std::map<Coordinates, double> least_distances(std::span<const Vec3> points, double size) {
  std::map<Coordinates, double> cells;
  for (const Vec3& p : points) {
    const Vec3 cell{std::floor(p.x / size), std::floor(p.y / size), std::floor(p.z / size)};
    double& least = cells.try_emplace({cell.x, cell.y, cell.z}, infinity).first->second;
    least = std::min(least, norm(p - (cell + Vec3{0.5, 0.5, 0.5}) * size));
  }
  return cells;
}

TEST_CASE("voxel keeps the point nearest each occupied cell's centre") {
  const auto [shape, size] =
      GENERATE(table<const char*, double>({{"torus", 0.07}, {"zeros", 30}, {"utm", 0.5}}));
  const std::vector<Vec3> points = synthetic(shape, 8000);
  const std::vector<Vec3> kept =
      check_repeatable(numbered(points), {"voxel:size=" + std::to_string(size)}).positions();
  const auto expected = least_distances(points, size);
  CHECK(kept.size() == expected.size());
  CHECK((least_distances(kept, size) == expected));
}

TEST_CASE("voxel breaks ties without regard to the order of the input") {
  std::vector<Vec3> points = square_lattice(30);
  for (Vec3& p : points) p -= {14.5, 14.5, 0};
  const std::vector<Coordinates> forwards = sorted(after("voxel:size=2", points));
  std::ranges::reverse(points);
  CHECK(forwards.size() == 16 * 16);
  CHECK((sorted(after("voxel:size=2", points)) == forwards));
}

TEST_CASE("voxel keys do not overflow") {
  const std::vector<Vec3> points{{0, 0, 0},        {-0.0, 0, 0},    {0x1p32, 0, 0}, {0x1p64, 0, 0},
                                 {1e300, 0, 0},    {2e300, 0, 0},   {-1e300, 0, 0}, {1e300, 0, 0},
                                 {0, infinity, 0}, {0, infinity, 0}};
  for (const char* step : {"voxel:size=1", "voxel:size=1e-300"}) {
    CHECK(ids_of(run_steps(numbered(points), {step})) == std::vector<std::size_t>{0, 2, 3, 4, 5, 6, 8, 9});
  }
  CHECK(after("voxel:size=1", {}).empty());
}

TEST_CASE("voxel needs a size") {
  CHECK_THROWS_WITH(StepRegistry().parse({"voxel"}), Catch::Contains("voxel:size="));
}

}  // namespace
}  // namespace pointsweep::test
