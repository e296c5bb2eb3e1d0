// splats, curvatures and features.

#include <catch2/catch.hpp>
#include <numbers>

#include "tests/support/chains.h"
#include "tests/support/clouds.h"
#include "tests/support/reference.h"

namespace pointsweep::test {
namespace {

double entropy_of(const Components& fit) {
  double entropy = 0;
  for (const double value : fit.values) {
    const double share = value / (fit.values[0] + fit.values[1] + fit.values[2]);
    entropy -= share * std::log(share);
  }
  return entropy;
}

void check_features(const Table& result, std::span<const Vec3> points, const std::vector<List>& lists) {
  const auto shape = result.vectors("linearity", "planarity", "sphericity");
  const auto verticality = result.values("verticality");
  const auto spacing = result.values("spacing");
  for (std::size_t i = 0; i < points.size(); ++i) {
    const Components fit = components_of(points, i, lists[i]);
    const auto& v = fit.values;
    REQUIRE(norm(shape[i] - Vec3{v[2] - v[1], v[1] - v[0], v[0]} / v[2]) < 1e-6);
    REQUIRE(verticality[i] == Approx(1 - std::abs(fit.normal.z)).margin(1e-6));
    REQUIRE(spacing[i] ==
            Approx(fit.radius * std::sqrt(std::numbers::pi / static_cast<double>(lists[i].size()))));
  }
}

}  // namespace

TEST_CASE("the splat of a stretched grid is the ellipse through the four corners") {
  auto points = square_grid(5);
  const Vec3 long_side{0.6, 0, 0.8};
  for (Vec3& p : points) p = long_side * (1.5 * p.x) + Vec3{0, p.y, 0};
  const Table result = run_steps(points, {"splats:radius=1.9"});
  constexpr std::size_t center = 12;
  CHECK(result.values("radius")[center] == Approx(std::hypot(1.5, 1)));
  CHECK(norm(result.vectors("major_x", "major_y", "major_z")[center] - long_side) < 1e-6);
  CHECK(result.values("axis_ratio")[center] == Approx(1 / 1.5));
  CHECK(result.values("major_radius")[center] == Approx(1.5 * std::numbers::sqrt2));
}

TEST_CASE("splats just cover their neighbours") {
  const auto points = synthetic("torus", 1000, 3, 0.005);
  const auto lists = all_neighbors(points, {16});
  const Table result = run_steps(points, {"normals", "splats"});
  const auto normals = result.normals();
  const auto axes = result.vectors("major_x", "major_y", "major_z");
  const auto sizes = result.vectors("radius", "major_radius", "axis_ratio");
  for (std::size_t i = 0; i < points.size(); ++i) {
    double outermost = 0;
    for (const std::uint32_t j : lists[i]) {
      const Vec3 offset = points[j] - points[i];
      outermost = std::max(
          outermost, std::hypot(dot(offset, axes[i]), dot(offset, cross(normals[i], axes[i])) / sizes[i].z));
    }
    REQUIRE(sizes[i].x == Approx(norm(points[lists[i].back()] - points[i])));
    REQUIRE(sizes[i].y == Approx(outermost));
    REQUIRE(std::abs(dot(axes[i], normals[i])) < 1e-6);
  }
}

TEST_CASE("curvatures of a torus") {
  const auto points = synthetic("torus", 30000);
  std::vector<Vec3> outward = points;
  for (Vec3& p : outward) p -= Vec3{p.x, p.y, 0} / std::hypot(p.x, p.y);
  const Table result = run_steps(with_normals(points, outward), {"curvatures"});
  const auto principal = result.vectors("k1", "k2", "gaussian_curvature");
  const auto directions = result.vectors("k1_x", "k1_y", "k1_z");
  const auto mean = result.values("mean_curvature");
  const auto unoriented = run_steps(points, {"curvatures"}).values("mean_curvature");
  std::array<std::vector<double>, 4> errors;
  for (std::size_t i = 0; i < points.size(); ++i) {
    const double ring = std::hypot(points[i].x, points[i].y);
    const double k1 = 1 / 0.35;
    const double k2 = (ring - 1) / 0.35 / ring;
    const Vec3 around_tube = cross(outward[i] / 0.35, Vec3{-points[i].y, points[i].x, 0} / ring);
    errors[0].push_back(norm(principal[i] - Vec3{k1, k2, k1 * k2}) / k1);
    errors[1].push_back(std::abs(mean[i] / ((k1 + k2) / 2) - 1));
    errors[2].push_back(std::abs(unoriented[i] * std::copysign(2.0, points[i].z) / (k1 + k2) - 1));
    errors[3].push_back(norm(cross(directions[i], around_tube)) + std::abs(norm(directions[i]) - 1));
  }
  CHECK(median(errors[0]) < 0.03);
  CHECK(median(errors[1]) < 0.01);
  CHECK(median(errors[2]) < 0.01);
  CHECK(median(errors[3]) < 0.01);
}

TEST_CASE("features follow their formulas") {
  const auto points = synthetic("cube", 800, 4, 0.03);
  const Table result = run_steps(points, {"features:k=12"});
  check_features(result, points, all_neighbors(points, {12}));
  CHECK(result.schema.find("neighbors") == nullptr);
}

TEST_CASE("features pick the k of least eigen-entropy") {
  const auto points = synthetic("cube", 500, 5, 0.03);
  const Table result = run_steps(points, {"features:k_min=8,k=30"});
  const auto chosen = result.values("neighbors");
  auto lists = all_neighbors(points, {30});
  for (std::size_t i = 0; i < points.size(); ++i) {
    std::vector<double> entropies;
    for (std::size_t k = 8; k <= 30; ++k)
      entropies.push_back(entropy_of(components_of(points, i, std::span(lists[i]).first(k))));
    lists[i].resize(8 + static_cast<std::size_t>(std::ranges::min_element(entropies) - entropies.begin()));
    REQUIRE(chosen[i] == static_cast<double>(lists[i].size()));
  }
  check_features(result, points, lists);
}

TEST_CASE("a variable k grows past a scan line until there is a plane") {
  auto points = square_grid(21);
  for (Vec3& p : points) p.y *= 5.5;
  const auto chosen = run_steps(points, {"features:k_min=4,k=20"}).values("neighbors");
  CHECK(chosen[points.size() / 2] == 11);
}

}  // namespace pointsweep::test
