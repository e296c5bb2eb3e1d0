#include <catch2/catch.hpp>
#include <cmath>

#include "tests/support/chains.h"
#include "tests/support/clouds.h"
#include "tests/support/file_runs.h"
#include "tests/support/files.h"
#include "tests/support/reference.h"

namespace pointsweep::test {
namespace {

/// The other cloud, on disk.
struct Other {
  explicit Other(const Table& table) { save(path, table); }
  explicit Other(std::span<const Vec3> points) : Other(Table::of(points)) {}

  TempFolder folder;
  std::string path = folder / "other.ply";
};

std::vector<std::uint32_t> nearest_in(std::vector<Vec3> other, const Vec3& place, std::uint32_t k) {
  other.push_back(place);
  return brute_force_neighbors(other, other.size() - 1, {k});
}

std::vector<Vec3> shifted(std::vector<Vec3> points, const Vec3& shift) {
  for (Vec3& point : points) point += shift;
  return points;
}

std::size_t count_nan(const std::vector<double>& values) {
  return std::ranges::count_if(values, [](double value) { return std::isnan(value); });
}

TEST_CASE("distance and transfer go to the nearest point of brute force") {
  const std::string shape = GENERATE("birds", "zeros", "lattice");
  const double apart = GENERATE(0.0, 3.0, 1e6);
  CAPTURE(shape, apart);
  const std::vector<Vec3> own = synthetic(shape, 1200, 1);
  const std::vector<Vec3> points = shifted(synthetic(shape, 900, 2), {apart, 0, apart / 3});
  const Other other(run_steps(points, {"assign:label=index"}));
  const Table result = check_repeatable(
      Table::of(own), {"distance:to=" + other.path, "transfer:columns=label,from=" + other.path});
  std::vector<double> distances;
  std::vector<double> labels;
  for (const Vec3& point : own) {
    const std::uint32_t nearest = nearest_in(points, point, 1)[0];
    labels.push_back(nearest);
    distances.push_back(norm(points[nearest] - point));
  }
  CHECK(result.values("distance") == distances);
  CHECK(result.values("label") == labels);
}

TEST_CASE("the distance to the plane is that of an independent fit") {
  const std::vector<Vec3> own = synthetic("terrain", 300, 1, 0.3);
  const std::vector<Vec3> points = synthetic("terrain", 1500, 2, 0.02);
  const Other other(points);
  const std::vector<double> found =
      check_repeatable(Table::of(own), {"distance:method=plane,k=10,to=" + other.path}).values("distance");
  for (std::size_t i = 0; i < own.size(); ++i) {
    const List list = nearest_in(points, own[i], 10);
    Vec3 mean{};
    for (const std::uint32_t j : list) mean += points[j] / 10.0;
    const Vec3 normal = components_of(points, list[0], std::span(list).subspan(1)).normal;
    CHECK(found[i] == Approx(dot(own[i] - mean, normal) * std::copysign(1.0, normal.z)).margin(1e-7));
  }
}

TEST_CASE("identical, empty and distant clouds") {
  const std::string method = GENERATE("point", "plane", "m3c2");
  CAPTURE(method);
  const std::vector<Vec3> grid = square_grid(30);
  const auto distances = [&](std::span<const Vec3> points, const std::string& more = "") {
    const Other other(points);
    Report report;
    std::vector<double> values =
        run_steps(grid, {"distance:method=" + method + more + ",to=" + other.path}, &report)
            .values("distance");
    CHECK(tally(report, "distance", "undefined") == count_nan(values));
    return values;
  };
  CHECK(distances(grid) == std::vector(grid.size(), 0.0));
  CHECK(count_nan(distances({})) == grid.size());
  CHECK(count_nan(distances(shifted(grid, {0, 0, 40}), ",max=39.9")) == grid.size());
  CHECK_THAT(distances(shifted(grid, {0, 0, 40}), ",max=40.1"),
             Catch::Approx(std::vector(grid.size(), method == "point" ? 40.0 : -40.0)));
  const Other other(grid);
  CHECK(run_steps(std::vector<Vec3>{}, {"distance:method=" + method + ",to=" + other.path})
            .values("distance")
            .empty());
}

TEST_CASE("a point's normal tells the positive side") {
  const std::vector<Vec3> grid = square_grid(12);
  const Other other(shifted(grid, {0, 0, -0.5}));
  for (const std::string method : {"plane", "m3c2"}) {
    const Table result = run_steps(with_normals(grid, std::vector(grid.size(), Vec3{0, 0, -1})),
                                   {"distance:method=" + method + ",to=" + other.path});
    CHECK_THAT(result.values("distance"), Catch::Approx(std::vector(grid.size(), -0.5)));
  }
}

TEST_CASE("M3C2 finds a change below the noise, and few where there is none") {
  std::vector<Vec3> before = square_grid(40);
  std::vector<Vec3> after = before;
  const std::vector<Vec3> noise = synthetic("terrain", 2 * before.size(), 1, 0.1);
  const std::vector<Vec3> clean = synthetic("terrain", 2 * before.size(), 1);
  for (std::size_t i = 0; i < before.size(); ++i) {
    before[i] += noise[2 * i] - clean[2 * i];
    after[i] += noise[2 * i + 1] - clean[2 * i + 1] + Vec3{0, 0, after[i].x >= 20 ? 0.09 : 0};
  }
  const Other other(before);
  const Table result = check_repeatable(Table::of(after), {"distance:method=m3c2,max=12,to=" + other.path});
  const auto mean = [&](const char* column, const char* part) {
    double sum = 0;
    const std::vector<double> values = run_steps(result, {std::string("filter:keep=") + part}).values(column);
    for (const double value : values) sum += value;
    return sum / static_cast<double>(values.size());
  };
  CHECK(mean("distance", "x > 24") == Approx(0.09).margin(0.015));
  CHECK(mean("significant", "x > 24") > 0.8);
  CHECK(mean("significant", "x < 16") < 0.15);
}

TEST_CASE("among chooses from the other cloud, whose noise takes no part") {
  const std::vector<Field> fields{{"x"}, {"y"}, {"z"}, {"classification", ScalarType::uint8}};
  const Other other(table_of(fields, {{0, 0, 1, 7}, {0, 0, 2, 5}, {0, 0, 3, 2}}));
  const auto distance = [&](const std::string& more) {
    return run_steps(std::vector{Vec3{}}, {"distance:to=" + other.path + more}).values("distance")[0];
  };
  CHECK(distance("") == 2);
  CHECK(distance(",among=classification == 2") == 3);
  CHECK(distance(",among=noise") == 1);
}

TEST_CASE("beyond max, transfer leaves a point what it has") {
  const Other other(table_of(
      {{"x"}, {"y"}, {"z"}, {"red", ScalarType::uint8}, {"gain", ScalarType::int16, 1, 0}, {"height"}},
      {{0, 0, 0, 255, -4, 2.5}}));
  const Table own =
      table_of({{"x"}, {"y"}, {"z"}, {"red", ScalarType::uint16}}, {{0, 0, 1, 7}, {0, 0, 3, 300}});
  Report report;
  const Table result =
      run_steps(own, {"transfer:columns=Red, gain,height,max=1,from=" + other.path}, &report);
  CHECK(result.values("red") == std::vector<double>{65535, 300});
  CHECK(result.values("gain") == std::vector<double>{-4, 0});
  CHECK(result.values("height")[0] == 2.5);
  CHECK(std::isnan(result.values("height")[1]));
  CHECK(tally(report, "transfer", "unmatched") == 1);

  CHECK_THAT(message_of<UsageError>([&] { run_steps(own, {"transfer:columns=hieght,from=" + other.path}); }),
             Catch::Contains("'height'"));
  CHECK_THROWS_AS(run_steps(own, {"transfer:columns=z,from=" + other.path}), UsageError);
  CHECK_THROWS_AS(run_steps(own, {"distance:to=" + other.path + ",radius=1"}), UsageError);
  write_file(other.folder / "named.csv", "code,x,y,z\nTREE,0,0,0\n");
  CHECK_THAT(message_of<UsageError>(
                 [&] { run_steps(own, {"transfer:columns=code,from=" + other.folder / "named.csv"}); }),
             Catch::Contains("text"));
  CHECK_THROWS_AS(run_steps(own, {"distance:to=" + other.path + ".missing"}), InputError);
}

}  // namespace
}  // namespace pointsweep::test
