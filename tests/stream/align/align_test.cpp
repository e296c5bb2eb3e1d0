#include "pointsweep/align.h"

#include <catch2/catch.hpp>
#include <cmath>
#include <functional>
#include <numbers>
#include <random>

#include "core/system/memory.h"
#include "tests/support/file_runs.h"

namespace pointsweep::test {
namespace {

using Surface = std::function<Vec3(double u, double v)>;

/// Hills with a gabled house every 20 m.
Vec3 village(double u, double v) {
  const double x = 100 * u;
  const double y = 100 * v;
  const double along = std::fmod(x, 20) - 10;
  const double across = std::fmod(y + 0.2 * x, 20) - 10;
  const double roof =
      std::abs(along) < 4 && std::abs(across) < 5 ? 7 - 0.6 * std::abs(x < 50 ? along : across) : 0;
  return {x, y, 4 * std::sin(x / 17) * std::cos(y / 23) + roof};
}

std::vector<Vec3> scan(const Surface& surface, std::size_t count, unsigned seed, double first = 0,
                       double last = 1, double noise = 0.01) {
  std::mt19937 random(seed);
  std::uniform_real_distribution<double> uniform;
  std::normal_distribution<double> normal(0, noise);
  std::vector<Vec3> points(count);
  for (Vec3& point : points) {
    const double u = first + (last - first) * uniform(random);
    point = surface(u, uniform(random)) + Vec3{normal(random), normal(random), normal(random)};
    if (random() % 100 == 0) point.z += 30 * uniform(random) - 10;
  }
  return points;
}

/// Turned about the vertical and about x, by a fifth as much, around the village's middle.
std::vector<Vec3> displaced(std::vector<Vec3> points, double degrees, const Vec3& shift) {
  const double a = degrees * std::numbers::pi / 180;
  const Vec3 middle{50, 50, 0};
  for (Vec3& p : points) {
    p -= middle;
    p = {p.x * std::cos(a) - p.y * std::sin(a), p.x * std::sin(a) + p.y * std::cos(a), p.z};
    p = {p.x, p.y * std::cos(a / 5) - p.z * std::sin(a / 5), p.y * std::sin(a / 5) + p.z * std::cos(a / 5)};
    p += middle + shift;
  }
  return points;
}

double rms_error(const Matrix& m, std::span<const Vec3> from, std::span<const Vec3> to) {
  double sum = 0;
  for (std::size_t i = 0; i < from.size(); ++i) {
    const auto row = [&](std::size_t r) { return dot({m[r][0], m[r][1], m[r][2]}, from[i]) + m[r][3]; };
    sum += squared_distance({row(0), row(1), row(2)}, to[i]);
  }
  return std::sqrt(sum / static_cast<double>(from.size()));
}

Alignment aligned(std::span<const Vec3> moving, std::span<const Vec3> fixed, const AlignOptions& options = {},
                  unsigned threads = 2) {
  Report report;
  Alignment result = align(Table::of(moving), Table::of(fixed), options,
                           {.memory = smallest_budget, .threads = threads}, report);
  CHECK(report.warnings.empty() == result.free_directions.empty());
  return result;
}

TEST_CASE("align copes with map coordinates, partial overlap and strays") {
  const double degrees = GENERATE(0.0, 8.0);
  CAPTURE(degrees);
  const Vec3 map{691000, 5334000, 500};
  const std::vector<Vec3> fixed = displaced(scan(village, 15000, 1, 0, 0.75), 0, map);
  const std::vector<Vec3> own = scan(village, 15000, 2, 0.25, 1);
  const std::vector<Vec3> moving = displaced(own, degrees, map + Vec3{3, -2, 1.5} * (degrees / 8));
  const Alignment result = aligned(moving, fixed);
  CHECK(rms_error(result.matrix, moving, displaced(own, 0, map)) < 0.01);
  CHECK(result.overlap == Approx(2.0 / 3).margin(0.05));
  CHECK(result.residual == Approx(0.01 * std::sqrt(2)).epsilon(0.5));
  CHECK(result.free_directions.empty());
  if (degrees > 0) CHECK(aligned(moving, fixed, {}, 1).matrix == result.matrix);
}

TEST_CASE("clouds that outgrow the samples are aligned at their full density") {
  const std::vector<Vec3> own = scan(village, 500000, 2, 0, 1, 0.002);
  const std::vector<Vec3> moving = displaced(own, 2, {1, 1, 1});
  const Alignment result = aligned(moving, scan(village, 500000, 1, 0, 1, 0.002));
  CHECK(rms_error(result.matrix, moving, own) < 0.0005);
  CHECK(result.residual < 0.004);
}

TEST_CASE("identical clouds stay, and a start brings distant ones in reach") {
  const std::vector<Vec3> points = scan(village, 5000, 1);
  CHECK(rms_error(aligned(points, points).matrix, points, points) < 1e-9);
  const std::vector<Vec3> far = displaced(points, 0, {5000, 0, 0});
  CHECK_THAT(message_of<InputError>([&] { aligned(far, points); }), Catch::Contains("--start"));
  AlignOptions options;
  options.start[0][3] = -4999;
  CHECK(rms_error(aligned(far, points, options).matrix, far, points) < 1e-4);
  CHECK_THROWS_AS(aligned({}, points), InputError);
  CHECK_THROWS_AS(aligned(points, {}), InputError);
}

TEST_CASE("directions that the shape leaves free are named and left alone") {
  const Surface plane = [](double u, double v) { return Vec3{100 * u, 100 * v, 0}; };
  const Surface corridor = [](double u, double v) {
    return Vec3{40 * u, std::clamp(12 * v, 4.0, 8.0), std::max(std::abs(12 * v - 6) - 2, 0.0)};
  };
  const std::vector<Vec3> own = scan(plane, 8000, 2, 0, 1, 0.1);
  const std::vector<Vec3> moving = displaced(own, 0, {2, 0, 1});
  const Alignment flat = aligned(moving, scan(plane, 8000, 1, 0, 1, 0.1));
  CHECK(flat.free_directions == std::vector<std::string>{"a shift along 1.00 0.00 0.00",
                                                         "a shift along 0.00 1.00 0.00",
                                                         "a turn about 0.00 0.00 1.00"});
  CHECK(rms_error(flat.matrix, moving, displaced(own, 0, {2, 0, 0})) < 0.03);

  const Alignment narrow =
      aligned(displaced(scan(corridor, 12000, 2), 0, {0.5, 0.2, 0.2}), scan(corridor, 12000, 1));
  CHECK(narrow.free_directions == std::vector<std::string>{"a shift along 1.00 0.00 0.00"});
}

TEST_CASE("clouds of different things do not converge") {
  const Surface waves = [](double u, double v) {
    return Vec3{100 * u, 100 * v, 3 * std::sin(23 * u) + 3 * std::sin(31 * v)};
  };
  CHECK_THAT(message_of<InputError>([&] { aligned(scan(waves, 12000, 1), scan(village, 12000, 2)); }),
             Catch::Contains("does not converge"));
}

}  // namespace
}  // namespace pointsweep::test
