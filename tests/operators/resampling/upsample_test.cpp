#include <algorithm>
#include <catch2/catch.hpp>

#include "operators/common/voronoi_cell.h"
#include "tests/operators/resampling/measures.h"
#include "tests/support/chains.h"
#include "tests/support/clouds.h"
#include "tests/support/scenes.h"

namespace pointsweep::test {
namespace {

/// The standard deviation over the mean. For the spacings of random points it is 0.52.
double variation(std::span<const double> values) {
  return std::sqrt(std::pow(rms(values) / mean(values), 2) - 1);
}

/// The sources stay where they are, however close to each other.
std::vector<double> spacings_of_new_points(std::span<const Vec3> points, std::size_t factor) {
  const std::vector<double> all = spacings(points);
  std::vector<double> result;
  for (std::size_t i = 0; i < all.size(); ++i) {
    if (i % factor != 0) result.push_back(all[i]);
  }
  return result;
}

TEST_CASE("a Voronoi cell ends at the bisectors and at the hull") {
  VoronoiCell cell;
  cell.build(std::vector<Vec2>{{2, 0}, {0, 2}, {0, -2}, {-6, 0}, {9, 9}});
  CHECK(cell.centroid().u == Approx(-1));
  CHECK(cell.centroid().v == Approx(0).margin(1e-12));
  cell.build(std::vector<Vec2>{{2, 0}, {0, 2}, {2, 2}});
  CHECK(cell.centroid().u == Approx(0.5));
  CHECK(cell.centroid().v == Approx(0.5));
  for (const double around : {0.0, 0.1, 0.4, 0.99}) {
    const Vec2 p = cell.at(around, 0.25) - cell.centroid();
    CHECK(std::max(std::abs(p.u), std::abs(p.v)) == Approx(0.25));
  }
  cell.build(std::vector<Vec2>{{1, 1}, {-2, -2}});
  CHECK_FALSE(cell.has_area());
}

TEST_CASE("upsampled points of a sphere lie on it, evenly spread, with their source's attributes") {
  const std::size_t factor = GENERATE(2, 4, 12);
  INFO(factor);
  const std::vector<Vec3> points = synthetic("sphere", 800, factor);
  const Table result = run_steps(numbered(points), {"upsample:factor=" + std::to_string(factor)});
  const std::vector<Vec3> dense = result.positions();
  const std::vector<std::size_t> ids = ids_of(result);
  REQUIRE(dense.size() == points.size() * factor);
  const double source_spacing = std::sqrt(4 * 3.1416 / 800);
  for (std::size_t i = 0; i < dense.size(); ++i) {
    REQUIRE(ids[i] == i / factor);
    if (i % factor == 0) REQUIRE(dense[i] == points[ids[i]]);
    REQUIRE(norm(dense[i] - points[ids[i]]) < 3 * source_spacing);
    REQUIRE(std::abs(norm(dense[i]) - 1) < 0.002);  // Tangent planes would be 0.02 off.
  }
  const double even_spacing = source_spacing / std::sqrt(factor);
  const std::vector<double> spacing = spacings_of_new_points(dense, factor);
  CHECK(variation(spacing) < 0.22);
  CHECK(mean(spacing) > 0.8 * even_spacing);
  CHECK(largest(gaps(synthetic("sphere", 2000, 99), dense)) < 1.2 * even_spacing);
}

TEST_CASE("upsampling fills up to the border of a scan, and parts the offspring of duplicates") {
  std::vector<Vec3> points = square_lattice(15);
  for (std::size_t i = 0; i < 225; i += 5) points.push_back(points[i]);
  const std::vector<Vec3> dense = after("upsample:factor=5", points);
  REQUIRE(dense.size() == 5 * points.size());
  const std::vector<double> spacing = spacings(dense);
  for (std::size_t i = 0; i < dense.size(); ++i) {
    REQUIRE(squared_gap({dense[i], dense[i]}, {{0, 0, 0}, {14, 14, 0}}) < 1e-10);
    if (i % 5 != 0) REQUIRE(spacing[i] > 0.02);  // Ten points share the quarter cell at a corner.
  }
  std::vector<Vec3> centres = square_lattice(14);
  for (Vec3& p : centres) p += {0.5, 0.5, 0};
  CHECK(largest(gaps(centres, dense)) < 0.45);  // The sources are 0.71 away.
}

TEST_CASE("upsampling does not reach over a ragged border") {
  std::vector<Vec3> points = synthetic("terrain", 1500);
  for (Vec3& p : points) p.z = 0;
  for (const Vec3& p : after("upsample:factor=8", points)) {
    REQUIRE(squared_gap({p, p}, {{0, 0, 0}, {1000, 600, 0}}) == 0);
  }
}

TEST_CASE("points without a surface get no offspring, and are counted") {
  std::vector<Vec3> points(30);
  for (std::size_t i = 0; i < 20; ++i) points[i].x = static_cast<double>(i);
  points.push_back({infinity, 0, 0});
  Report report;
  CHECK(run_steps(points, {"upsample"}, &report).positions() == points);
  CHECK(tally(report, "upsample", "undefined") == 30);
  CHECK(after("upsample", {}).empty());
  CHECK(after("upsample", std::span(points).first(1)).size() == 1);
}

TEST_CASE("upsampled normals belong to the new positions") {
  const Table result = run_steps(synthetic("sphere", 1000), {"normals:viewpoint=0,0,0", "upsample:factor=6"});
  const std::vector<Vec3> normals = result.normals();
  const std::vector<Vec3> positions = result.positions();
  std::vector<double> errors(normals.size());
  for (std::size_t i = 0; i < normals.size(); ++i) errors[i] = norm(normals[i] + positions[i]);
  CHECK(rms(errors) < 0.02);  // The sources' normals would be 0.08 off.
}

TEST_CASE("upsampling is repeatable") {
  check_repeatable(numbered(synthetic("torus", 1200, 0, 0.003)), {"upsample:factor=3"});
  check_repeatable(numbered(square_lattice(33)), {"upsample", "upsample:radius=2", "thin:keep=50%"});
}

TEST_CASE("new points are flagged synthetic where the input has the flag") {
  const auto points = synthetic("sphere", 300);
  const auto flags =
      run_steps(with_flags(points, "synthetic", 10), {"upsample:factor=3"}).values("synthetic");
  REQUIRE(flags.size() == 900);
  for (std::size_t i = 0; i < flags.size(); ++i) REQUIRE(flags[i] == (i % 3 != 0 || i % 30 == 0 ? 1 : 0));
  CHECK(run_steps(points, {"upsample"}).schema.find("synthetic") == nullptr);
}

}  // namespace
}  // namespace pointsweep::test
