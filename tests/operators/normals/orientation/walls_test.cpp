#include <algorithm>
#include <catch2/catch.hpp>
#include <cmath>

#include "tests/support/chains.h"
#include "tests/support/clouds.h"
#include "tests/support/scenes.h"

namespace pointsweep::test {
namespace {

double share_facing(std::span<const Vec3> normals, const Vec3& side) {
  const auto count = std::ranges::count_if(normals, [&](const Vec3& n) { return dot(n, side) > 0; });
  return static_cast<double>(count) / static_cast<double>(normals.size());
}

}  // namespace

TEST_CASE("a noisy wall gets one side, whichever way it runs") {
  const double angle = GENERATE(0.0, 0.5, 0.785, 1.5708, 2.2, 2.9);
  const Vec3 side{-std::sin(angle), std::cos(angle), 0};
  auto points = noisy_floor(3000, 0.3);
  for (Vec3& p : points) p = Vec3{side.y * p.x, -side.x * p.x, p.y} + side * p.z;
  CHECK(std::abs(share_facing(run_steps(points, {"normals"}).normals(), side) - 0.5) < 0.2);
  CHECK(std::abs(share_facing(run_steps(points, {"normals:orient=walls"}).normals(), side) - 0.5) > 0.495);
}

TEST_CASE("the walls of a house face outward, and its roof and the ground up") {
  std::vector<Vec3> points = synthetic("cube", 9000, 1, 0.005);
  std::erase_if(points, [](const Vec3& p) { return p.z < -0.98; });
  for (const Vec3& p : noisy_floor(6000, 0.2)) {
    const Vec3 ground = p * 0.052 - Vec3{2, 2, 1};
    if (std::max(std::abs(ground.x), std::abs(ground.y)) > 1) points.push_back(ground);
  }
  const Table result = check_repeatable(Table::of(points), {"normals:orient=walls"});
  const auto normals = result.normals();
  const auto fitted = run_steps(points, {"normals"}).normals();
  std::size_t wrong = 0;
  for (std::size_t i = 0; i < points.size(); ++i) {
    const Vec3& p = points[i];
    REQUIRE((normals[i] == fitted[i] || normals[i] == -fitted[i]));
    const bool is_level = p.z > 0.98 || p.z < -0.96;
    const Vec3 side = is_level                        ? Vec3{0, 0, 1}
                      : std::abs(p.x) > std::abs(p.y) ? Vec3{p.x, 0, 0}
                                                      : Vec3{0, p.y, 0};
    wrong += dot(normals[i], side) < 0 ? 1 : 0;
  }
  CHECK(wrong < points.size() / 100);
}

TEST_CASE("a few chosen points of a wall get the side that all would") {
  auto points = noisy_floor(3000, 0.3);
  for (Vec3& p : points) p = {p.x, p.z, p.y};
  const auto all = run_steps(points, {"normals:k=auto,orient=walls"}).normals();
  const auto few =
      run_steps(points, {"normals:k=auto,orient=walls,where=index % 50 == 0,among=true"}).normals();
  for (std::size_t i = 0; i < points.size(); i += 50) REQUIRE(few[i] == all[i]);
}

TEST_CASE("orient=walls takes clouds too small for a sample") {
  const std::vector<Vec3> few{{0, 0, 0}, {1, 0, 0}, {0, 0, 1}};
  CHECK(run_steps(few, {"normals:orient=walls"}).normals() == std::vector<Vec3>(3, {0, 1, 0}));
}

}  // namespace pointsweep::test
