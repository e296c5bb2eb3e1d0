#include <catch2/catch.hpp>
#include <random>

#include "core/base/exact_sum.h"
#include "core/base/extended.h"
#include "pointsweep/steps.h"
#include "tests/support/chains.h"
#include "tests/support/clouds.h"
#include "tests/support/reference.h"
#include "tests/support/runtime.h"
#include "tests/support/scenes.h"

namespace pointsweep::test {
namespace {

std::vector<double> statistical_marks(std::span<const Vec3> points, std::uint32_t k, double sigma) {
  const auto count = static_cast<double>(points.size());
  std::vector<double> values;
  double mean = 0;
  for (const List& list : all_neighbors(points, {k})) {
    double sum = 0;
    for (const std::uint32_t j : list) sum += norm(points[j] - points[values.size()]);
    values.push_back(sum / k);
    mean += values.back() / count;
  }
  double variance = 0;
  for (const double value : values) variance += (value - mean) * (value - mean) / (count - 1);
  for (double& value : values) value = value > mean + sigma * std::sqrt(variance) ? 1 : 0;
  return values;
}

std::vector<double> radius_marks(std::span<const Vec3> points, double radius, std::size_t least) {
  std::vector<double> marks;
  for (const List& list : all_neighbors(points, {0, radius})) marks.push_back(list.size() < least ? 1 : 0);
  return marks;
}

void check_both_actions(std::span<const Vec3> points, const std::string& step,
                        const std::vector<double>& marks) {
  std::vector<Vec3> kept;
  for (std::size_t i = 0; i < points.size(); ++i) {
    if (marks[i] == 0) kept.push_back(points[i]);
  }
  REQUIRE(!kept.empty());
  REQUIRE(kept.size() < points.size());
  Report removal;
  CHECK(run_steps(points, {step}, &removal).positions() == kept);
  CHECK(tally(removal, "outliers", "removed") == points.size() - kept.size());
  Report marking;
  CHECK(run_steps(points, {step + ",action=mark"}, &marking).values("outlier") == marks);
  CHECK(tally(marking, "outliers", "marked") == points.size() - kept.size());
}

}  // namespace

TEST_CASE("an exact sum loses nothing, in any order") {
  std::vector<double> values(1 << 12, 0x1p-12);
  values.push_back(0x1p53);
  values.push_back(1);
  std::mt19937 random(1);
  for (int round = 0; round < 4; ++round) {
    std::ranges::shuffle(values, random);
    std::array<ExactSum, 2> parts;
    for (const double value : values) parts[random() % 2].add(value);
    parts[0].add(parts[1]);
    CHECK(parts[0].value<Extended>() == 0x1p53 + 2);
  }
  for (const double value : {0.0, 5e-324, 2.3e-308, 0.1, 1e300, std::numeric_limits<double>::max()}) {
    ExactSum sum;
    for (int i = 0; i < 8; ++i) sum.add(value);
    CHECK(sum.value<Extended>() / 8 == value);
  }
}

TEST_CASE("statistical outliers match brute force, in any unit") {
  auto points = synthetic("station", 1000, 1, 0.01);
  const auto marks = statistical_marks(points, 8, 2);
  check_both_actions(points, "outliers:k=20,sigma=0.5", statistical_marks(points, 20, 0.5));
  const double unit = GENERATE(1.0, 1e-100, 1e100);
  for (Vec3& p : points) p = p * unit;
  check_both_actions(points, "outliers:", marks);
}

TEST_CASE("evenly spaced points have no outliers") {
  std::vector<Vec3> pairs;
  for (const Vec3& p : square_grid(19)) pairs.insert(pairs.end(), {p, p + Vec3{0, 0, 0.1}});
  CHECK(run_steps(pairs, {"outliers:k=1,sigma=0"}).size() == pairs.size());
}

TEST_CASE("radius outliers match brute force") {
  const auto points = synthetic("station", 1500, 2);
  check_both_actions(points, "outliers:radius=1", radius_marks(points, 1, 2));
  check_both_actions(points, "outliers:radius=2,min=10", radius_marks(points, 2, 10));
  check_both_actions(points, "outliers:radius=4,min=100", radius_marks(points, 4, 100));
  check_both_actions(points, "outliers:radius=20,min=1100", radius_marks(points, 20, 1100));
}

TEST_CASE("marks of several tests add up") {
  const auto points = synthetic("station", 800, 3);
  auto expected = radius_marks(points, 1, 2);
  const auto second = statistical_marks(points, 8, 2);
  REQUIRE(expected != second);
  for (std::size_t i = 0; i < points.size(); ++i) expected[i] = std::max(expected[i], second[i]);
  CHECK(run_steps(points, {"outliers:radius=1,action=mark", "outliers:action=mark"}).values("outlier") ==
        expected);
}

TEST_CASE("steps after a removal see fresh neighbourhoods") {
  const auto points = synthetic("station", 1000, 4, 0.05);
  const Table in_two_runs = run_steps(run_steps(points, {"outliers:sigma=0.2"}), {"normals"});
  CHECK(run_steps(points, {"outliers:sigma=0.2", "normals"}).normals() == in_two_runs.normals());
}

TEST_CASE("a large min is exact beside a pile") {
  const double width = GENERATE(0.0, 1e-7);
  auto points = noisy_floor(1200, 0);
  for (const Vec3& p : synthetic("sphere", 4500)) points.push_back(p * width + Vec3{5, 5, 0});
  for (const std::size_t least : {1025, 4700}) {
    std::vector<double> marks;
    for (const Vec3& p : points) {
      const auto near =
          std::ranges::count_if(points, [&](const Vec3& q) { return squared_distance(p, q) <= 144; });
      marks.push_back(static_cast<std::size_t>(near) - 1 < least ? 1 : 0);
    }
    const std::string step = "outliers:action=mark,radius=12,min=" + std::to_string(least);
    REQUIRE(std::ranges::count(marks, 1) > 100);
    CHECK((run_steps(points, {step}).values("outlier") == marks));
  }
  CHECK(run_steps(points, {"outliers:radius=100,min=1e9"}).size() == 0);
}

TEST_CASE("a pile larger than any list keeps to the smallest budget") {
  std::vector<Vec3> points(150000);
  points.push_back({0.4, 0, 0});
  points.push_back({0.6, 0, 0});
  const TempFolder scratch;
  Report report;
  const Table kept = run(Table::of(points), StepRegistry().parse({"outliers:radius=0.5,min=2000"}),
                         {.memory = smallest_budget, .scratch = scratch.path().string()}, report);
  CHECK(kept.size() == points.size() - 1);
}

TEST_CASE("outliers names strays where the density varies, and only there") {
  CHECK_THAT(notices_of(synthetic("station", 8000), {"outliers"}), Catch::Contains("strays"));
  auto even = synthetic("torus", 8000, 1, 0.004);
  CHECK(notices_of(even, {"outliers"}).empty());
  for (const Vec3& p : synthetic("torus", 200, 2, 0.4)) even.push_back(p);
  CHECK(notices_of(even, {"outliers"}).empty());
}

}  // namespace pointsweep::test
