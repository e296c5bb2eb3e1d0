#include <algorithm>
#include <catch2/catch.hpp>
#include <numeric>

#include "operators/resampling/thinning/neighbor_graph.h"
#include "operators/resampling/thinning/rbf_surface.h"
#include "pointsweep/steps.h"
#include "tests/operators/resampling/measures.h"
#include "tests/support/chains.h"
#include "tests/support/clouds.h"
#include "tests/support/files.h"
#include "tests/support/scenes.h"

namespace pointsweep::test {
namespace {

using Catch::Contains;

std::string each_method() {
  return std::string("thin:method=") + GENERATE("rbf", "greedy", "quadric");
}

double edge_share(std::span<const Vec3> points) {
  const auto near_edge = [](const Vec3& p) {
    return (std::abs(p.x) > 0.93) + (std::abs(p.y) > 0.93) + (std::abs(p.z) > 0.93) >= 2;
  };
  return static_cast<double>(std::ranges::count_if(points, near_edge)) / static_cast<double>(points.size());
}

/// Flat ground with a few steep hills, over the unit square.
std::vector<Vec3> hills(std::size_t count) {
  std::vector<Vec3> points = synthetic("terrain", count, 5);
  for (Vec3& p : points) {
    p = {p.x / 1000, p.y / 600, 0};
    for (const Vec3& top : {Vec3{0.25, 0.3, 0}, Vec3{0.7, 0.6, 0}, Vec3{0.3, 0.8, 0}}) {
      p.z += 0.1 * std::exp(-squared_distance({p.x, p.y, 0}, top) / 0.005);
    }
  }
  return points;
}

TEST_CASE("a surface is the smoothing approximation with Wendland's kernel") {
  std::vector<Vec3> exact = square_lattice(4);
  std::vector<Vec3f> sites;
  for (Vec3& p : exact) {
    p -= {1.5, 1.5, 0};
    p.z = 0.1 * (p.x * p.x - 1.25) + 0.05 * (p.y * p.y - 1.25);  // The principal plane is z = 0.
    sites.push_back(narrow(p));
  }
  std::vector<double> weights(16);
  const auto height = [&](const Vec3& p) {
    double sum = 0;
    for (std::size_t i = 0; i < 16; ++i) {
      const double r = std::hypot(p.x - exact[i].x, p.y - exact[i].y) / (3 * norm(exact[0]));
      sum += weights[i] * std::pow(1 - r, 4) * (4 * r + 1);
    }
    return sum;
  };
  for (std::size_t step = 0; step < 3200; ++step) {  // Gauss-Seidel on (A + 0.3 I) weights = heights.
    const std::size_t i = step % 16;
    weights[i] += (exact[i].z - height(exact[i]) - 0.3 * weights[i]) / 1.3;
  }
  thinning::RbfSurface surface;
  surface.fit(sites);
  for (const Vec3& p : {Vec3{0, 0, 0}, Vec3{1, 0.2, 0.3}, Vec3{-0.9, 1.1, -0.2}}) {
    CHECK(surface.deviation(narrow(p)).error == Approx(std::abs(p.z - height(p))).margin(1e-5));
    CHECK(surface.deviation(narrow(p)).gap == Approx(gaps({&p, 1}, exact).front()));
  }
  CHECK(surface.deviation({9, 0, 0}).error == Approx(9 - norm(exact[0])).margin(0.01));
}

TEST_CASE("a point is as significant as can be where its neighbours are no graph over a plane") {
  const std::vector<Vec3f> sites =
      GENERATE(std::vector<Vec3f>{{1, 0, 0}, {-1, 0, 0}, {0, 1, 0}, {0, -1, 0}, {0, 0, 1}, {0, 0, -1}},
               std::vector<Vec3f>{{1, 0, 0}, {-1, 0, 0}, {2, 0, 0}, {-2, 0, 0}},
               std::vector<Vec3f>{{1, 0, 0}, {-2, 0, 0}, {0, 3, 0}, {0, -3, 0}, {2, 2, 0.1F}, {2, 2, -0.1F}});
  thinning::RbfSurface surface;
  surface.fit(sites);
  CHECK(surface.deviation({}).error == Approx(1));
}

TEST_CASE("a removal reaches exactly the dual neighbourhood, and the gaps are filled from near by") {
  const std::vector<Vec3> points = synthetic("sphere", 300);
  MemoryBudget budget(smallest_budget);
  thinning::NeighborGraph graph(300, 8, {budget, "a graph"});
  for (std::uint32_t i = 0; i < 300; ++i) graph.set(i, points[i], i, brute_force_neighbors(points, i, {8}));
  std::vector<std::uint32_t> list;
  for (std::uint32_t gone = 0; gone < 150; ++gone) {
    std::vector<std::uint32_t> expected;
    for (std::uint32_t i = gone + 1; i < 300; ++i) {
      graph.neighbors(i, list);
      if (std::ranges::count(list, gone) > 0) expected.push_back(i);
    }
    Buffer<std::uint32_t> duals(Charge{budget, "a list"});
    graph.remove(gone, duals);
    REQUIRE(std::ranges::equal(duals, expected));
  }
  const auto left = std::span(points).subspan(150);
  for (std::uint32_t i = 0; i < 150; ++i) {
    graph.neighbors(150 + i, list);
    REQUIRE(list.size() == 8);
    REQUIRE(std::ranges::min(list) >= 150);
    REQUIRE(std::ranges::count(list, 150 + brute_force_neighbors(left, i, {1}).front()) == 1);
  }
}

TEST_CASE("thinning a cube keeps a subset of the size asked for, favours edges and opens no hole") {
  const std::string step = each_method();
  INFO(step);
  const std::vector<Vec3> points = synthetic("cube", 20000, 1);
  Report report;
  const Table thinned = run_steps(numbered(points), {step}, &report);
  const std::vector<Vec3> kept = thinned.positions();
  const std::vector<std::size_t> ids = ids_of(thinned);
  REQUIRE(kept.size() == 2000);
  CHECK(tally(report, "thin", "removed") == 18000);
  CHECK(std::ranges::adjacent_find(ids, std::greater_equal<>{}) == ids.end());
  CHECK(std::ranges::equal(ids, kept, {}, [&](std::size_t id) { return points[id]; }));
  CHECK(edge_share(kept) > (step.ends_with("quadric") ? 1.3 : 2) * edge_share(points));
  CHECK(largest(gaps(points, kept)) < 4 * mean(spacings(kept)));
}

TEST_CASE("an exact plane thins evenly, in any order and at any tilt") {
  const std::string step = each_method();
  INFO(step);
  std::vector<Vec3> points = square_lattice(70);
  SECTION("row by row") {}
  SECTION("tilted, and from the middle outwards") {
    std::ranges::stable_sort(points, {}, [](const Vec3& p) { return norm(p - Vec3{35, 35, 0}); });
    for (Vec3& p : points) p = widen(narrow({0.6 * p.x, p.y, 0.8 * p.x}));
  }
  const std::vector<Vec3> kept = after(step, points);
  const double even_spacing = std::sqrt(10.0);
  CHECK(largest(gaps(points, kept)) < 1.2 * even_spacing);
  CHECK(mean(spacings(kept)) > 0.75 * even_spacing);  // A random choice has 0.5.
}

TEST_CASE("thinning in rounds is nearly as good as greedy, and both beat a grid and chance") {
  const std::vector<Vec3> points = hills(8000);
  const std::vector<Vec3> grid = after("voxel:size=0.034", points);
  const auto error = [&](std::span<const Vec3> kept) { return rms(plane_distances(points, kept)); };
  const std::string keep = ",keep=" + std::to_string(grid.size());
  const double greedy = error(after("thin:method=greedy" + keep, points));
  const double rounds = error(after("thin:method=rbf" + keep, points));
  const double quadric = error(after("thin:method=quadric" + keep, points));
  CHECK(rounds < 1.25 * greedy);
  CHECK(std::max({greedy, rounds, quadric}) < error(grid));
  CHECK(std::max({greedy, rounds, quadric}) < error(std::span(points).first(grid.size())));
}

TEST_CASE("a tolerance keeps what the shape needs") {
  const std::string step = each_method();
  INFO(step);
  std::vector<Vec3> points = square_lattice(50);
  points[1010].z = 0.5;
  points[2040].z = 0.05;
  const std::vector<std::size_t> loose = ids_of(run_steps(numbered(points), {step + ",tolerance=0.2"}));
  const std::vector<std::size_t> tight = ids_of(run_steps(numbered(points), {step + ",tolerance=0.02"}));
  CHECK(std::ranges::count(loose, 1010) == 1);
  CHECK(std::ranges::count(tight, 1010) == 1);
  CHECK(std::ranges::count(tight, 2040) == 1);
  CHECK(std::max(loose.size(), tight.size()) < points.size() / 5);
}

TEST_CASE("removed points are within the tolerance of the surface of their nearest kept point") {
  const std::string method = each_method();
  const std::string step = method + ",tolerance=0.002";
  INFO(step);
  const std::vector<Vec3> points = hills(4000);
  const std::vector<Vec3> kept = after(step, points);
  CHECK(kept.size() < 1500);
  CHECK(after(method + ",tolerance=0.01", points).size() < kept.size());
  double worst = 0;
  for (const Vec3& point : points) {
    const auto owner = std::ranges::min_element(kept, {}, [&](Vec3 p) { return squared_distance(p, point); });
    std::vector<Vec3f> sites(1);
    for (const std::uint32_t n : brute_force_neighbors(kept, owner - kept.begin(), {12})) {
      sites.push_back(narrow(kept[n] - *owner));
    }
    thinning::RbfSurface surface;
    surface.fit(sites);
    worst = std::max<double>(worst, surface.deviation(narrow(point - *owner)).error);
  }
  CHECK(worst < 0.002001);
  CHECK(worst > 0.001);
}

TEST_CASE("sharp edges do not make a tolerance creep to its end") {
  const std::string step = each_method();
  INFO(step);
  Report report;
  const Table kept = run_steps(synthetic("cube", 12000), {step + ",tolerance=0.006"}, &report);
  CHECK(kept.size() < 4000);
  CHECK(report.searches < 80);
}

TEST_CASE("levels keep every point and number nested subsets, each evenly spread") {
  const std::string step = each_method();
  INFO(step);
  std::vector<Vec3> points = synthetic("sphere", 2000);
  points.push_back({infinity, 0, 0});
  const Table result = run_steps(points, {step + ",levels=50,10,25,75"});
  REQUIRE(result.positions() == points);
  const std::vector<double> levels = result.values("level");
  CHECK(levels.back() == 4);
  points.pop_back();
  std::vector<Vec3> subset;
  double level = 0;
  for (const std::size_t count : {200, 500, 1000, 1500, 2000}) {
    for (std::size_t i = 0; i < points.size(); ++i) {
      if (levels[i] == level) subset.push_back(points[i]);
    }
    ++level;
    CHECK(subset.size() == count);
    CHECK(largest(gaps(points, subset)) < 1.3 * std::sqrt(4 * 3.1416 / static_cast<double>(count)));
  }
}

TEST_CASE("duplicates go first, and their first copy stays") {
  const std::string step = each_method();
  INFO(step);
  std::vector<Vec3> points = synthetic("torus", 300);
  for (std::size_t i = 0; i < 700; ++i) points.push_back(points[i % 2 == 0 ? 0 : i % 300]);
  std::vector<std::size_t> distinct(300);
  std::iota(distinct.begin(), distinct.end(), 0);
  CHECK(ids_of(run_steps(numbered(points), {step + ",keep=300"})) == distinct);
  const std::vector<std::size_t> half = ids_of(run_steps(numbered(points), {step + ",keep=50%"}));
  CHECK(half.size() == 500);
  CHECK(std::ranges::includes(half, distinct));
  CHECK(ids_of(run_steps(numbered(points), {step})).back() < 300);
}

TEST_CASE("thinning meets its count on clouds that are no surface") {
  const std::string step = each_method();
  INFO(step);
  const std::vector<Vec3> seeds = synthetic("sphere", 200);
  const auto count = [&](const std::string& options, auto place) {
    std::vector<Vec3> points(200);
    for (int i = 0; i < 200; ++i) points[i] = place(i);
    return after(step + options, points).size();
  };
  CHECK(count("", [](int) { return Vec3{1, 2, 3}; }) == 20);
  CHECK(count("", [](int i) { return Vec3{1.0 * i, 2.0 * i, 0}; }) == 20);
  CHECK(count("", [](int i) { return Vec3{std::pow(2.0, i - 100), 0, 0}; }) == 20);
  CHECK(count("", [&](int i) { return seeds[i] * 1e300; }) == 20);
  CHECK(count("", [&](int i) { return seeds[i] * 1e-100; }) == 20);
  CHECK(count(",keep=3", [&](int i) { return seeds[i % 10] * 1e3 + seeds[i]; }) == 3);
  CHECK(count(",keep=1", [&](int i) { return seeds[i]; }) == 1);
  CHECK(count(",keep=999", [&](int i) { return seeds[i]; }) == 200);
  CHECK(count("", [&](int i) { return i < 100 ? seeds[i] : Vec3{0, std::nan(""), 0}; }) == 110);
  CHECK(count(",tolerance=1", [](int) { return Vec3{}; }) == 1);
  for (const std::size_t size : {0, 1, 2, 3}) {
    const auto few = std::span(seeds).first(size);
    CHECK(after(step, few).size() == std::min<std::size_t>(size, 1));
    CHECK(after(step + ",tolerance=1e-9", few).size() == size);
    CHECK(run_steps(few, {step + ",levels=50"}).values("level").size() == size);
  }
}

TEST_CASE("a smooth trend in significance does not multiply the rounds") {
  std::vector<Vec3> points(5000);
  for (std::size_t i = 0; i < points.size(); ++i) points[i] = {std::pow(1.0002, i), 0, 0};
  Report report;
  run_steps(points, {"thin:keep=50%"}, &report);
  CHECK(report.searches < 30);
}

TEST_CASE("thinning is repeatable") {
  const std::string step = each_method();
  INFO(step);
  std::vector<Vec3> points = synthetic("cube", 1500, 2);
  for (Vec3& p : points) p = {std::round(p.x * 12), std::round(p.y * 12), std::round(p.z * 12)};
  points.insert(points.end(), {{500, 0, 0}, {0, std::nan(""), 0}});
  check_repeatable(numbered(points), {step + ",levels=20,60,95"});
  check_repeatable(numbered(synthetic("torus", 1200, 3, 0.002)), {step + ",tolerance=0.02", "normals"});
}

TEST_CASE("greedy thinning refuses what does not fit, and says what would") {
  const TempFolder scratch;
  const Table points = Table::of(synthetic("terrain", 300000));
  Report report;
  const Settings settings{.memory = smallest_budget, .scratch = scratch.path().string()};
  CHECK_THROWS_WITH(run(points, StepRegistry().parse({"thin:method=greedy"}), settings, report),
                    Contains("method=rbf") && Contains("--memory"));
}

TEST_CASE("thinning takes one way to stop") {
  const StepRegistry steps;
  CHECK_THROWS_WITH(steps.parse({"thin:keep=5%,tolerance=1"}), Contains("only one"));
  CHECK_THROWS_WITH(steps.parse({"thin:keep=5%,levels=10"}), Contains("only one"));
  CHECK_THROWS_WITH(steps.parse({"thin:levels=10,25,10"}), Contains("different percentages"));
}

TEST_CASE("thin keeps key points, and counts them") {
  const std::string step = each_method();
  auto points = synthetic("torus", 1000);
  const Table flagged = with_flags(points, "key_point", 20);
  const auto keys_in = [](const Table& table) { return std::ranges::count(table.values("key_point"), 1); };
  const Table kept = run_steps(flagged, {step + ",keep=200"});
  CHECK(kept.size() == 200);
  CHECK(keys_in(kept) == 50);
  const Table few = run_steps(flagged, {step + ",keep=10"});
  CHECK(few.size() == 50);
  CHECK(keys_in(few) == 50);
  CHECK(keys_in(run_steps(flagged, {step + ",tolerance=0.1"})) == 50);
  points[20] = points[3];
  const auto levels =
      run_steps(with_flags(points, "key_point", 20), {step + ",levels=20,50"}).values("level");
  for (std::size_t i = 0; i < levels.size(); i += 20) REQUIRE(levels[i] == 0);
}

}  // namespace
}  // namespace pointsweep::test
