#include <catch2/catch.hpp>

#include "tests/support/chains.h"
#include "tests/support/clouds.h"
#include "tests/support/reference.h"
#include "tests/support/scenes.h"

namespace pointsweep::test {

TEST_CASE("normals and curvature match Eigen's solver") {
  struct Case {
    const char* shape;
    double noise;
    const char* step;
    Neighborhood neighborhood;
    std::size_t most_counted;
  };
  const Case c =
      GENERATE(Case{"terrain", 0, "normals:weight=uniform", {16}, 0}, Case{"cube", 0.02, "normals", {16}, 16},
               Case{"utm", 0.01, "normals:k=5,weight=uniform", {5}, 0},
               Case{"torus", 0.01, "normals:k=100", {100}, 16},
               Case{"torus", 0.01, "normals:k=100,weight=narrow", {100}, 100},
               Case{"sphere", 0.01, "normals:radius=0.35", {0, 0.35}, 16},
               Case{"sphere", 0.01, "normals:k=20,radius=0.3,weight=uniform", {20, 0.3}, 0});
  CAPTURE(c.shape, c.step);
  const auto points = synthetic(c.shape, 900, 1, c.noise);
  const auto lists = all_neighbors(points, c.neighborhood);
  const Table result = run_steps(points, {c.step});
  const auto curvature = result.values("curvature");
  std::vector<Vec3> expected;
  for (std::size_t i = 0; i < points.size(); ++i) {
    const Components fit = components_of(points, i, lists[i], c.most_counted);
    expected.push_back(fit.normal.z < 0 ? -fit.normal : fit.normal);
    REQUIRE(curvature[i] ==
            Approx(fit.values[0] / (fit.values[0] + fit.values[1] + fit.values[2])).margin(1e-9));
  }
  CHECK(largest_difference(result.normals(), expected) < 1e-6);
  CHECK(result.positions() == points);
}

TEST_CASE("normals of a sphere face a viewpoint at its centre, also after the points move") {
  const auto points = synthetic("sphere", 3000);
  const auto steps = GENERATE(std::vector<std::string>{"normals:viewpoint=0,0,0"},
                              std::vector<std::string>{"normals:orient=viewpoint", "mollify"},
                              std::vector<std::string>{"normals:orient=viewpoint", "fair", "smooth"});
  CAPTURE(steps);
  std::vector<Vec3> inward = points;
  for (Vec3& p : inward) p = -p;
  CHECK(largest_difference(run_steps(points, steps).normals(), inward) < 0.15);
}

TEST_CASE("an exact wall gets one normal") {
  auto points = square_grid(12);
  for (Vec3& p : points) p = {3, p.x, p.y};
  for (const Vec3& normal : run_steps(points, {"normals"}).normals()) REQUIRE(normal == Vec3{1, 0, 0});
}

TEST_CASE("the output's normals belong to the output's positions") {
  const auto points = synthetic("sphere", 1000, 2, 0.02);
  std::vector<Vec3> outward = points;
  for (Vec3& p : outward) p = p * 7;  // Given normals need not have unit length.
  const Table result = run_steps(with_normals(points, outward), {"fair"});
  const auto moved = result.positions();
  const auto lists = all_neighbors(points, {16});
  std::vector<Vec3> expected;
  for (std::size_t i = 0; i < points.size(); ++i) {
    const Vec3 normal = components_of(moved, i, lists[i], 16).normal;
    expected.push_back(dot(normal, points[i]) < 0 ? -normal : normal);
  }
  CHECK(largest_difference(moved, points) > 0.01);
  CHECK(largest_difference(result.normals(), expected) < 1e-6);
  CHECK(run_steps(points, {"fair"}).schema.find("nx") == nullptr);
}

TEST_CASE("a larger k steadies the normals, unless the weight is narrow") {
  const auto points = noisy_floor(3000, 1);
  const auto tilt = [&](const std::string& step) {
    return 1 - median(run_steps(points, {step}).values("nz"));
  };
  CHECK(tilt("normals:k=256") < tilt("normals:k=64") / 5);
  CHECK(tilt("normals:k=256,weight=narrow") > tilt("normals:k=64,weight=narrow") / 2);
  CHECK(run_steps(points, {"normals"}).rows == run_steps(points, {"normals:weight=narrow"}).rows);
}

}  // namespace pointsweep::test
