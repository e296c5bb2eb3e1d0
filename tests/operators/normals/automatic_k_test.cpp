#include <algorithm>
#include <catch2/catch.hpp>
#include <cmath>
#include <numbers>
#include <random>

#include "pointsweep/steps.h"
#include "tests/support/chains.h"
#include "tests/support/clouds.h"
#include "tests/support/file_runs.h"
#include "tests/support/reference.h"
#include "tests/support/scenes.h"

namespace pointsweep::test {
namespace {

double rms_degrees(std::span<const Vec3> normals, std::span<const Vec3> truth) {
  double sum = 0;
  for (std::size_t i = 0; i < normals.size(); ++i) {
    sum += std::pow(std::acos(std::min(1.0, std::abs(dot(normals[i], truth[i])))), 2);
  }
  return std::sqrt(sum / static_cast<double>(normals.size())) * 180 / std::numbers::pi;
}

/// The error of normals that should be vertical.
double tilt(std::span<const Vec3> points, const std::vector<std::string>& steps) {
  return rms_degrees(run_steps(points, steps).normals(), std::vector<Vec3>(points.size(), {0, 0, 1}));
}

std::vector<double> sizes_of(std::span<const Vec3> points) {
  return run_steps(points, {"features:k=auto"}).values("neighbors");
}

/// Twigs of a few points each, scattered through a crown.
std::vector<Vec3> foliage(std::size_t count) {
  std::mt19937_64 random(count);
  std::normal_distribution<double> normal;
  const auto gaussian = [&] { return Vec3{normal(random), normal(random), normal(random)}; };
  std::vector<Vec3> points;
  while (points.size() < count) {
    const Vec3 centre = gaussian() * 10.0;
    const Vec3 twig = gaussian();
    for (int i = 0; i < 10; ++i) points.push_back(centre + twig * normal(random) + gaussian() * 0.3);
  }
  return points;
}

}  // namespace

TEST_CASE("k=auto grows with the noise") {
  const auto [noise, least, most, limit] = GENERATE(
      table<double, double, double, double>({{0.02, 16, 16, 1.5}, {0.3, 32, 96, 3.5}, {1.2, 96, 256, 7}}));
  CAPTURE(noise);
  const auto points = noisy_floor(5000, noise);
  const double size = median(sizes_of(points));
  CHECK(size >= least);
  CHECK(size <= most);
  CHECK(tilt(points, {"normals:k=auto"}) < limit);
}

TEST_CASE("k=auto keeps the edges of a clean cube sharper than k=16") {
  const auto points = synthetic("cube", 6000);
  std::vector<Vec3> truth;
  truth.reserve(points.size());
  for (const Vec3& p : points) truth.push_back({std::trunc(p.x), std::trunc(p.y), std::trunc(p.z)});
  CHECK(rms_degrees(run_steps(points, {"normals:k=auto"}).normals(), truth) <
        0.95 * rms_degrees(run_steps(points, {"normals:weight=uniform"}).normals(), truth));
}

TEST_CASE("k=auto reaches across scan lines, and k=16 says so") {
  const auto points = scan_lines(12, 250, GENERATE(10.0, 40.0), 0.1);
  CHECK(tilt(points, {"normals"}) > 30);
  CHECK(tilt(points, {"normals:k=auto"}) < 1);
  CHECK_THAT(notices_of(points, {"normals"}), Catch::Contains("normals:k=auto"));
  CHECK(notices_of(points, {"normals:k=auto"}).empty());
  CHECK(notices_of(noisy_floor(3000, 0.3), {"normals"}).empty());
}

TEST_CASE("k=auto stays small in foliage, and a lone wire stays a line") {
  const auto sizes = sizes_of(foliage(6000));
  CHECK(std::ranges::count_if(sizes, [](double k) { return k > 16; }) < 300);
  std::vector<Vec3> wire = noisy_floor(400, 6);
  for (std::size_t i = 0; i < wire.size(); ++i) wire[i].x = 50.0 * static_cast<double>(i);
  CHECK(std::ranges::min(run_steps(wire, {"features:k=auto"}).values("linearity")) > 0.99);
}

TEST_CASE("k=auto takes a thick layer for foliage if its pulses return several times") {
  const auto points = noisy_floor(3000, 1.2);
  const auto size_with = [&](double returns) {
    std::vector<std::vector<double>> rows;
    rows.reserve(points.size());
    for (const Vec3& p : points) rows.push_back({p.x, p.y, p.z, returns});
    const Table table = table_of({{"x"}, {"y"}, {"z"}, {"number_of_returns", ScalarType::uint8}}, rows);
    return median(
        run_steps(table, {"normals:k=auto", "fair:where=x < 1", "features:k=auto"}).values("neighbors"));
  };
  CHECK(size_with(1) > 64);
  CHECK(size_with(2) == 16);
}

TEST_CASE("each point's automatic fit is that of its nearest neighbours") {
  const auto points = noisy_floor(1200, 0.6);
  const Table result = run_steps(points, {"features:k=auto"});
  const auto sizes = result.values("neighbors");
  const auto sphericity = result.values("sphericity");
  const auto lists = all_neighbors(points, {256});
  REQUIRE(std::ranges::max(sizes) > 64);
  for (std::size_t i = 0; i < points.size(); ++i) {
    const auto values =
        components_of(points, i, std::span(lists[i]).first(static_cast<std::size_t>(sizes[i]))).values;
    REQUIRE(sphericity[i] == Approx(values[0] / values[2]));
  }
}

TEST_CASE("k=auto is repeatable, free of units, and heeds no far point") {
  auto points = noisy_floor(2000, 0.8);
  for (const Vec3& p : scan_lines(6, 80, 9, 0.05)) points.push_back(p + Vec3{0, 100, 0});
  const auto normals = check_repeatable(Table::of(points), {"normals:k=auto"}).normals();
  std::vector<Vec3> others = points;
  for (const Vec3& p : noisy_floor(200, 3)) others.push_back(p * 20.0 + Vec3{0, 0, 5000});
  for (Vec3& p : others) p = p * 0x1p-30;
  auto together = run_steps(others, {"normals:k=auto"}).normals();
  together.resize(points.size());
  CHECK(largest_difference(together, normals) < 1e-6);
}

TEST_CASE("k=auto copes with duplicates, few points and a radius") {
  auto points = noisy_floor(1500, 0.3);
  CHECK(std::ranges::max(run_steps(points, {"features:k=auto,radius=3"}).values("neighbors")) < 60);
  const std::vector<Vec3> once = points;
  points.insert(points.end(), once.begin(), once.end());
  CHECK(tilt(points, {"normals:k=auto"}) < 0.5 * tilt(points, {"normals"}));
  const std::vector<Vec3> few{{0, 0, 0}, {1, 0, 0}, {0, 1, 0}};
  CHECK(tilt(few, {"normals:k=auto"}) == 0);
  CHECK(run_steps(std::vector<Vec3>(40), {"normals:k=auto"}).normals() == std::vector<Vec3>(40));
  CHECK_THROWS_AS(StepRegistry().parse({"features:k=auto,k_min=10"}), UsageError);
}

TEST_CASE("renewed normals follow k=auto") {
  const auto points = scan_lines(12, 120, 10, 0.1);
  CHECK(tilt(points, {"normals:k=auto", "fair"}) < 1);
}

TEST_CASE("curvatures with k=auto see a sphere through its noise") {
  const auto error = [](double noise, const std::string& step) {
    auto values = run_steps(synthetic("sphere", 5000, 1, noise), {"normals:viewpoint=0,0,0", step})
                      .values("mean_curvature");
    for (double& value : values) value = std::abs(value + 1);
    return median(values);
  };
  CHECK(error(0, "curvatures:k=auto") < 0.01);
  CHECK(error(0.005, "curvatures:k=auto") < 0.06);
  CHECK(error(0.005, "curvatures") > 0.3);
}

}  // namespace pointsweep::test
