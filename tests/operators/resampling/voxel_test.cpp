#include <algorithm>
#include <array>
#include <catch2/catch.hpp>
#include <map>

#include "pointsweep/steps.h"
#include "tests/operators/resampling/measures.h"
#include "tests/support/chains.h"
#include "tests/support/clouds.h"
#include "tests/support/file_runs.h"
#include "tests/support/scenes.h"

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

TEST_CASE("a point on a border falls as its decimal value says") {
  struct Case {
    Field axis;
    double start;  // In tenths.
  };
  const Case c = GENERATE(Case{{"", ScalarType::float64}, -100}, Case{{"", ScalarType::float64}, 53340000},
                          Case{{"", ScalarType::float32}, -100}, Case{{"", ScalarType::float32}, 69100},
                          Case{{"", ScalarType::int32, 0.001, 5334000}, 53340000},
                          Case{{"", ScalarType::int32, 0.01, -2000}, -100});
  CAPTURE(c.axis.scale, c.start);
  std::vector<Field> axes(3, c.axis);
  for (std::size_t axis = 0; axis < 3; ++axis) axes[axis].name = std::string(1, "xyz"[axis]);
  // Each cell has a point on its corner, one at its centre, and one just short of the next corner.
  std::vector<std::vector<double>> corners;
  std::vector<std::vector<double>> centres;
  std::vector<std::vector<double>> all;
  for (int i = 0; i < 300; ++i) {
    const auto diagonal = [&](double part) { return std::vector<double>(3, (c.start + i + part) / 10); };
    corners.push_back(diagonal(0));
    centres.push_back(diagonal(0.5));
    all.insert(all.end(), {diagonal(0), diagonal(0.5), diagonal(0.9)});
  }
  CHECK(run_steps(table_of(axes, corners), {"voxel:size=0.1"}).size() == corners.size());
  CHECK(same_rows(run_steps(table_of(axes, all), {"voxel:size=0.1"}), table_of(axes, centres)));
}

TEST_CASE("key points stay, and stand for their cells") {
  const std::vector<Vec3> points = synthetic("torus", 3000);
  const Table kept = run_steps(with_flags(points, "key_point", 10), {"voxel:size=0.3"});
  std::vector<Vec3> keys;
  for (std::size_t i = 0; i < points.size(); i += 10) keys.push_back(points[i]);
  CHECK(std::ranges::count(kept.values("key_point"), 1) == 300);
  CHECK(kept.size() == 300 + least_distances(points, 0.3).size() - least_distances(keys, 0.3).size());
}

}  // namespace
}  // namespace pointsweep::test
