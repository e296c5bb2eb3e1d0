#include <algorithm>
#include <catch2/catch.hpp>
#include <string>
#include <vector>

#include "pointsweep/steps.h"
#include "tests/operators/resampling/measures.h"
#include "tests/support/chains.h"
#include "tests/support/clouds.h"
#include "tests/support/file_runs.h"

namespace pointsweep::test {
namespace {

std::ptrdiff_t count_near(const std::vector<Vec3>& kept, const Vec3& p, double distance) {
  return std::ranges::count_if(kept, [&](const Vec3& q) { return norm(p - q) < distance; });
}

TEST_CASE("sample keeps points apart, and one near each that it removes") {
  const auto choice = GENERATE(table<const char*, double>({{"torus", 0.06}, {"zeros", 12}, {"utm", 0.5}}));
  const double distance = std::get<1>(choice);
  const std::string step = "sample:distance=" + std::to_string(distance);
  std::vector<Vec3> points = synthetic(std::get<0>(choice), 2500);
  std::vector<Vec3> kept = check_repeatable(numbered(points), {step}).positions();
  CHECK(std::ranges::all_of(kept, [&](const Vec3& p) { return count_near(kept, p, distance) == 1; }));
  CHECK(std::ranges::all_of(points, [&](const Vec3& p) { return count_near(kept, p, distance) >= 1; }));

  std::ranges::reverse(points);
  CHECK(std::ranges::is_permutation(after(step, points), kept));
}

TEST_CASE("sample keeps key points, and the others away from them") {
  std::vector<std::vector<double>> rows;
  for (const Vec3& p : square_lattice(40))
    rows.push_back({p.x / 2 - 10, p.y / 2 - 10, 0, p.x == 20 ? 1.0 : 0.0});
  const Table result = run_steps(table_of({{"x"}, {"y"}, {"z"}, {"key_point", ScalarType::uint8}}, rows),
                                 {"sample:distance=2"});
  const std::vector<Vec3> kept = result.positions();
  CHECK(std::ranges::count(result.values("key_point"), 1) == 40);
  CHECK(kept.size() > 80);
  CHECK(std::ranges::all_of(kept, [&](const Vec3& p) { return p.x == 0 || count_near(kept, p, 2) == 1; }));
}

TEST_CASE("sample keeps the first of a pile, points at the very distance, and huge coordinates") {
  const std::vector<Vec3> points{{0, 0, 0},          {-0.0, 0, 0},  {0, 0, 1},      {0x1p53, 0, 0},
                                 {0x1p53 - 1, 0, 0}, {1e300, 0, 0}, {-1e300, 0, 0}, {1e300, 0, 0},
                                 {0, infinity, 0},   {0, 0, 0}};
  for (const char* step : {"sample:distance=1", "sample:distance=1e-100"})
    CHECK(ids_of(run_steps(numbered(points), {step})) == std::vector<std::size_t>{0, 2, 3, 4, 5, 6, 8});
  CHECK(after("sample:distance=1", {}).empty());
  CHECK_THROWS_WITH(StepRegistry().parse({"sample"}), Catch::Contains("sample:distance="));
}

}  // namespace
}  // namespace pointsweep::test
