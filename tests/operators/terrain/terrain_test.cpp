#include <algorithm>
#include <catch2/catch.hpp>
#include <cmath>
#include <functional>
#include <string>
#include <utility>
#include <vector>

#include "core/base/hash.h"
#include "pointsweep/steps.h"
#include "tests/support/chains.h"
#include "tests/support/file_runs.h"

namespace pointsweep::test {
namespace {

using Relief = std::function<double(double x, double y)>;

double hills(double x, double y) {
  return 6 * std::sin(x / 31) * std::cos(y / 43) + 0.1 * x;
}

/// An aerial scan of a square around the origin, where four tiles of any grid meet.
struct Flight {
  Flight(std::size_t count, double side, const Relief& relief) {
    for (std::size_t i = 0; i < count; ++i) {
      const double x = (draw() - 0.5) * side;
      const double y = (draw() - 0.5) * side;
      points.push_back({x, y, relief(x, y)});
    }
    above.resize(count);
  }

  double draw() { return static_cast<double>(scramble(++draws) >> 11) * 0x1p-53; }

  /// Moves a share of the points to between `low` and `high` above the ground.
  void scatter(double share, double low, double high) {
    for (double& height : above) {
      if (draw() < share) height = low + (high - low) * draw();
    }
  }

  /// Adds a flat roof.
  void build(const Box& plan, double z) {
    for (std::size_t i = 0; i < points.size(); ++i) {
      const Vec3& p = points[i];
      if (p.x > plan.lo.x && p.x < plan.hi.x && p.y > plan.lo.y && p.y < plan.hi.y) above[i] = z - p.z;
    }
  }

  /// With byte columns of these names, whose values `more` gives for each point.
  Table table(const std::vector<std::string>& names = {},
              const std::function<std::vector<double>(std::size_t)>& more = {}) const {
    std::vector<Field> fields{
        {"x", ScalarType::float64}, {"y", ScalarType::float64}, {"z", ScalarType::float64}};
    for (const std::string& name : names) fields.push_back({name, ScalarType::uint8});
    std::vector<std::vector<double>> rows;
    for (std::size_t i = 0; i < points.size(); ++i) {
      rows.push_back(more ? more(i) : std::vector<double>{});
      rows.back().insert(rows.back().begin(), {points[i].x, points[i].y, points[i].z + above[i]});
    }
    return table_of(fields, rows);
  }

  Table classified() const {
    return table({"classification"}, [&](std::size_t i) { return std::vector{above[i] == 0 ? 2.0 : 5.0}; });
  }

  /// Checks that `ground` misses under 0.5% of the ground, and takes under 2% of the rest for it.
  void check_ground(const Table& result) const {
    const std::vector<double> classes = result.values("classification");
    const auto ground = static_cast<double>(std::ranges::count(above, 0));
    double missed = 0;
    double mistaken = 0;
    for (std::size_t i = 0; i < above.size(); ++i) {
      missed += above[i] == 0 && classes[i] != 2 ? 1 : 0;
      mistaken += above[i] != 0 && classes[i] != 1 ? 1 : 0;
    }
    CHECK(missed <= 0.005 * ground);
    CHECK(mistaken <= 0.02 * (static_cast<double>(above.size()) - ground));
  }
  void check_ground() const { check_ground(run_steps(table(), {"ground"})); }

  double worst_height(const Table& result) const {
    const std::vector<double> heights = result.values("height");
    double worst = 0;
    for (std::size_t i = 0; i < above.size(); ++i)
      worst = std::max(worst, std::isnan(heights[i]) ? infinity : std::abs(heights[i] - above[i]));
    return worst;
  }

  std::uint64_t draws = 0;
  std::vector<Vec3> points;
  std::vector<double> above;
};

TEST_CASE("ground and height are repeatable among houses, trees and far strays") {
  Flight flight(8000, 70, hills);
  flight.scatter(0.4, 1, 20);
  flight.build({{-12, -8, 0}, {10, 14, 0}}, 9);
  for (const Vec3& stray : {Vec3{5e4, -5e4, 30}, Vec3{-1e300, 0, 0}, Vec3{200, 0, 900}}) {
    flight.points.push_back(stray);
    flight.above.push_back(1);
  }
  const Table result = check_repeatable(flight.table(), StepRegistry().parse({"ground", "height"}));
  flight.check_ground(result);
  CHECK(std::ranges::count(slice(result, 8000, 3).values("classification"), 1) == 3);
  CHECK(std::isnan(result.values("height")[8000]));
  CHECK(std::isnan(result.values("height")[8001]));
  flight.above.resize(8000);
  CHECK(flight.worst_height(result) < 0.5);
}

bool has_sorted(const Report& report) {
  return std::ranges::count(report.phases, "sort", &PhaseTime::name) > 0;
}

TEST_CASE("ground and height sort only a shuffled cloud, and give what they give one after the other") {
  Flight flight(70000, 60, hills);
  const bool is_scan = GENERATE(true, false);
  if (is_scan)
    std::ranges::sort(flight.points, {}, [](const Vec3& p) { return std::pair(std::floor(p.y), p.x); });
  flight.scatter(0.4, 1, 20);
  flight.points[40000].z = NAN;
  // Whole batches of rows are withheld, and single ones are noise.
  const auto is_left_out = [](std::size_t i) { return i / 3000 == 10 || i % 97 == 0; };
  const Table points = flight.table({"classification", "withheld"}, [](std::size_t i) {
    return std::vector{i % 97 == 0 ? 7.0 : 0.0, i / 3000 == 10 ? 1.0 : 0.0};
  });
  Report report;
  const Table result = run_steps(points, {"ground", "height"}, &report);
  CHECK(has_sorted(report) == !is_scan);
  Settings in_core;
  in_core.engine = EngineKind::kdtree;
  const Table classified = run(points, StepRegistry().parse({"ground"}), in_core, report);
  CHECK((result.rows == run(classified, StepRegistry().parse({"height"}), in_core, report).rows));

  const std::vector<double> heights = result.values("height");
  std::size_t wrong = 0;
  for (std::size_t i = 0; i < heights.size(); ++i) {
    const bool has_none = is_left_out(i) || i == 40000;
    wrong += (has_none ? std::isnan(heights[i]) : std::abs(heights[i] - flight.above[i]) < 0.5) ? 0 : 1;
  }
  CHECK(wrong == 0);
}

TEST_CASE("height renews the normals of points whose z it replaces") {
  Flight flight(3000, 30, [](double x, double) { return 0.5 * x; });
  const Table result = run_steps(flight.classified(), {"normals", "height:replace_z"});
  CHECK(std::ranges::all_of(result.values("nz"), [](double nz) { return std::abs(nz) > 0.9999; }));
}

TEST_CASE("ground and height take a single point") {
  const std::vector<Vec3> point{{3.5, -7.25, 10}};
  CHECK(run_steps(point, {"ground"}).values("classification") == std::vector<double>{1});
  CHECK_THROWS_WITH(run_steps(point, {"ground", "height"}), Catch::Contains("no ground points"));
  CHECK(run_steps(point, {"height:among=true"}).values("height") == std::vector<double>{0});
}

TEST_CASE("ground finds the floor of a steep forest, and of one that few pulses reach") {
  const auto [slope, canopy] = GENERATE(table<double, double>({{0.7, 0.8}, {0, 0.98}}));
  Flight flight(15000, 60, [rise = slope](double x, double y) { return hills(x, y) + rise * x; });
  flight.scatter(canopy, 2, 25);
  flight.check_ground();
}

TEST_CASE("ground keeps ridges and the brinks of a quarry") {
  Flight(10000, 80, [](double x, double y) { return -0.7 * std::abs(x + 0.3 * y); }).check_ground();
  Flight(15000, 160, [](double x, double y) {
    return std::hypot(x, y) < 25 ? -16 : std::hypot(x, y) < 40 ? -8 : 0;
  }).check_ground();
}

TEST_CASE("ground leaves out a roof that is wider than its window") {
  Flight flight(20000, 150, [](double x, double) { return 0.02 * x; });
  flight.build({{-50, -35, 0}, {50, 35, 0}}, 8);
  flight.check_ground();
}

TEST_CASE("ground is not fooled by low strays") {
  Flight flight(20000, 50, hills);
  SECTION("at any depth") {
    flight.scatter(GENERATE(0.002, 0.02), -20, -1.5);
  }
  SECTION("under trees") {
    flight.scatter(0.6, 1, 25);
    flight.scatter(0.005, -20, -2);
  }
  SECTION("in a clump") {
    flight.build({{-3, -3, 0}, {3, 3, 0}}, -25);
  }
  flight.check_ground();
  const std::vector<double> classes = run_steps(flight.table(), {"ground"}).values("classification");
  for (std::size_t i = 0; i < classes.size(); ++i) {
    if (flight.above[i] < -3 && classes[i] == 2) FAIL("a stray is ground: " << flight.above[i]);
  }
}

TEST_CASE("ground takes last returns, and keeps other classes, noise and withheld points") {
  Flight flight(3000, 40, hills);
  // Class, return, returns and withheld; then the height, and the class to expect.
  const std::vector<std::vector<double>> kinds{{0, 1, 1, 0, 0, 2},  {6, 2, 2, 0, 0, 2},  {9, 0, 0, 0, 0, 2},
                                               {0, 1, 2, 0, 0, 0},  {2, 1, 2, 0, 0, 1},  {2, 1, 1, 0, 7, 1},
                                               {5, 1, 1, 0, 7, 5},  {7, 1, 1, 0, -1, 7}, {18, 1, 1, 0, 0, 18},
                                               {1, 1, 1, 1, -1, 1}, {2, 1, 1, 1, 9, 2}};
  std::vector<double> expected;
  for (std::size_t i = 0; i < flight.above.size(); ++i) {
    flight.above[i] = kinds[i % kinds.size()][4];
    expected.push_back(kinds[i % kinds.size()][5]);
  }
  const Table points =
      flight.table({"classification", "return_number", "number_of_returns", "withheld"}, [&](std::size_t i) {
        return std::vector(kinds[i % kinds.size()].begin(), kinds[i % kinds.size()].begin() + 4);
      });
  const Table result = run_steps(points, {"ground", "height"});
  CHECK((result.values("classification") == expected));
  const std::vector<double> heights = result.values("height");
  CHECK(heights[0] == 0);
  CHECK(heights[6] == Approx(7).margin(0.05));
  CHECK(std::ranges::all_of(std::span(heights).subspan(7, 4),
                            [](double height) { return std::isnan(height); }));
}

TEST_CASE("ground keeps classes that do not fit a byte") {
  const Table points =
      table_of({{"x"}, {"y"}, {"z"}, {"classification", ScalarType::int32}},
               {{0, 0, 0, 0}, {2, 0, 0, 0}, {0, 2, 0, 0}, {1, 1, 0, 0}, {1, 1, 9, 70000}, {NAN, 0, 0, -4}});
  CHECK(run_steps(points, {"ground"}).values("classification") == std::vector<double>{2, 2, 2, 2, 70000, -4});
  CHECK(run_steps(slice(points, 0, 0), {"ground", "height"}).size() == 0);
  CHECK_THROWS_WITH(StepRegistry().parse({"ground:cell=0.01,window=20"}), Catch::Contains("raise cell"));
}

TEST_CASE("height is exact above a plane, across a wide gap and beyond the last ground") {
  Flight flight(20000, 240, [](double x, double y) { return 3000 + 0.4 * x - 0.2 * y; });
  flight.scatter(0.1, -3, 30);
  flight.build({{-70, -50, 0}, {90, 60, 0}}, 3070);
  const Table result = run_steps(flight.classified(), {"height"});
  const std::vector<double> heights = result.values("height");
  std::size_t inexact = 0;
  for (std::size_t i = 0; i < heights.size(); ++i)
    inexact += std::abs(heights[i] - flight.above[i]) < 0.002 ? 0 : 1;
  CHECK(inexact < 10);  // Over 2 m beyond the ground, the surface is level.
  CHECK(flight.worst_height(result) < 1);
}

TEST_CASE("height takes its ground from among, and can replace z") {
  Flight flight(4000, 30, hills);
  flight.scatter(0.3, 1, 20);
  const Table points =
      flight.table({"floor"}, [&](std::size_t i) { return std::vector{flight.above[i] == 0 ? 1.0 : 0.0}; });
  const Table result = run_steps(points, {"height:among=floor,replace_z"});
  CHECK(flight.worst_height(result) < 0.05);
  CHECK_THAT(result.values("z"), Catch::Approx(result.values("height")).margin(1e-5));
  CHECK((result.values("x") == points.values("x")));

  const std::vector<double> chosen =
      run_steps(points, {"height:among=floor,where=!floor && x > 0"}).values("height");
  std::vector<double> expected = result.values("height");
  for (std::size_t i = 0; i < expected.size(); ++i) {
    if (flight.above[i] == 0 || flight.points[i].x <= 0) expected[i] = NAN;
  }
  CHECK(std::ranges::equal(chosen, expected,
                           [](double a, double b) { return a == b || (std::isnan(a) && std::isnan(b)); }));
}

TEST_CASE("height without ground says to run ground") {
  Flight flight(100, 10, hills);
  flight.scatter(1, 1, 2);
  CHECK_THROWS_WITH(run_steps(flight.classified(), {"height"}), Catch::Contains("'ground'"));
  CHECK_THROWS_WITH(run_steps(flight.table(), {"height"}), Catch::Contains("'ground'"));
}

}  // namespace
}  // namespace pointsweep::test
