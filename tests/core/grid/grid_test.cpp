#include <algorithm>
#include <array>
#include <catch2/catch.hpp>
#include <cmath>
#include <map>
#include <set>
#include <vector>

#include "core/base/hash.h"
#include "core/grid/binning.h"
#include "core/grid/delaunay.h"
#include "core/grid/spot.h"
#include "tests/support/runtime.h"

namespace pointsweep::test {
namespace {

using grid::Delaunay;

/// Distinct points on a lattice of `side` x `side`, where a small side makes many of them share circles.
std::vector<Delaunay::Point> scattered(std::size_t count, std::uint64_t side) {
  std::set<std::pair<std::int32_t, std::int32_t>> seen;
  std::vector<Delaunay::Point> points;
  for (std::uint64_t i = 0; points.size() < count; i += 2) {
    const Delaunay::Point p{static_cast<std::int32_t>(scramble(i) % side),
                            static_cast<std::int32_t>(scramble(i + 1) % side)};
    if (seen.emplace(p.x, p.y).second) points.push_back(p);
  }
  return points;
}

TEST_CASE("no point lies in a Delaunay triangle's circle, and the walk finds the nearest") {
  TestRuntime test;
  std::vector<Delaunay::Point> points = scattered(300, GENERATE(18, 40, 1000));
  if (GENERATE(false, true)) {
    for (std::size_t i = 0; i < 100; ++i) points[i] = {static_cast<std::int32_t>(i) - 200, 7};
  }
  Delaunay delaunay(test.runtime.charge("a test"));
  delaunay.triangulate(points);
  REQUIRE(delaunay.triangles() == 2 * points.size() + 1);
  int faults = 0;
  for (std::uint32_t triangle = 0; triangle < delaunay.triangles(); ++triangle) {
    const auto corners = delaunay.corners(triangle);
    if (std::ranges::max(corners) >= points.size()) continue;
    const auto [a, b, c] = std::array{points[corners[0]], points[corners[1]], points[corners[2]]};
    faults += grid::turn(a, b, c) <= 0 ? 1 : 0;
    // The centre, from `a`, is this over `scale`.
    const std::int64_t scale = 2 * grid::turn(a, b, c);
    const std::int64_t x =
        (c.y - a.y) * grid::squared_length(a, b) - (b.y - a.y) * grid::squared_length(a, c);
    const std::int64_t y =
        (b.x - a.x) * grid::squared_length(a, c) - (c.x - a.x) * grid::squared_length(a, b);
    for (const Delaunay::Point& p : points)
      faults += scale * grid::squared_length(a, p) < 2 * ((p.x - a.x) * x + (p.y - a.y) * y) ? 1 : 0;
    const double diameter = 2 * std::hypot(x, y) / static_cast<double>(scale);
    faults += delaunay.squared_diameter(triangle) == Approx(diameter * diameter) ? 0 : 1;
  }
  for (const Delaunay::Point& target : scattered(200, 60)) {
    const auto distance = [&](const Delaunay::Point& p) { return grid::squared_length(target, p); };
    faults +=
        distance(points[delaunay.nearest(target, 0)]) != distance(std::ranges::min(points, {}, distance)) ? 1
                                                                                                          : 0;
  }
  CHECK(faults == 0);
}

TEST_CASE("binning keeps each cell's lowest point, on both sides of the origin") {
  TestRuntime test({.bucket_points = 500, .fan_out = 3, .cache_bytes = 0});
  grid::Binning<grid::LowestSpot> binning(test.runtime, mebibyte);
  std::map<std::pair<double, double>, double> expected;
  for (std::uint64_t i = 0; i < 30000; ++i) {
    const double x = static_cast<double>(scramble(3 * i) % 4000) / 8 - 250;
    const double y = static_cast<double>(scramble(3 * i + 1) % 64) / 8 - 4;
    const auto z = static_cast<double>(scramble(3 * i + 2) % 1000);
    double& lowest = expected.try_emplace({std::floor(x * 2), std::floor(y * 2)}, z).first->second;
    lowest = std::min(lowest, z);
    const grid::Place place = grid::place_of(x, y, 0.5).value_or(grid::Place{});
    binning.feed()->add(place.tile, {{place.x, place.y, z}});
  }
  grid::TileStore tiles(test.runtime);
  binning.finish(tiles);
  std::map<std::pair<double, double>, double> found;
  Buffer<grid::Spot> spots(test.runtime.charge("a test"));
  for (std::size_t i = 0; i < tiles.size(); ++i) {
    const auto [row, column] = tiles.key(i);
    tiles.read(tiles.key(i), spots);
    for (const grid::Spot& spot : spots)
      found.emplace(std::pair(column * 256 + (spot.x >> 12), row * 256 + (spot.y >> 12)), spot.z);
  }
  CHECK(tiles.size() == 8);
  CHECK((found == expected));
  CHECK_FALSE(grid::place_of(1e300, 0, 1));
  CHECK_FALSE(grid::place_of(0, NAN, 1));
}

}  // namespace
}  // namespace pointsweep::test
