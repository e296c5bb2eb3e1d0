#include <algorithm>
#include <catch2/catch.hpp>
#include <cmath>
#include <random>
#include <vector>

#include "tests/support/chains.h"
#include "tests/support/clouds.h"
#include "tests/support/file_runs.h"
#include "tests/support/scenes.h"

namespace pointsweep::test {
namespace {

/// A floor of 80 x 80 spacings, and things that are known to be real or stray.
struct Planted {
  void add(const Vec3& p, bool is_stray) {
    points.push_back(p);
    strays.push_back(is_stray ? 1 : 0);
  }
  void add_clump(const Vec3& centre, int size) {
    for (int i = 0; i < size; ++i)
      add(centre + Vec3{std::cos(2.4 * i), std::sin(2.4 * i), 0.4 * i} * 0.3, true);
  }
  void add_row(const Vec3& start, const Vec3& step, int count) {
    for (int i = 0; i < count; ++i) add(start + step * static_cast<double>(i), false);
  }
  void check() const { CHECK((run_steps(points, {"strays:action=mark"}).values("outlier") == strays)); }

  std::vector<Vec3> points = noisy_floor(6400, 0.03);
  std::vector<double> strays = std::vector<double>(points.size());
};

}  // namespace

TEST_CASE("strays finds lone points and clumps of up to five, in any unit") {
  Planted scene;
  for (int size = 1; size <= 5; ++size) {
    scene.add_clump({14.0 * size, 15, 8}, size);
    scene.add_clump({14.0 * size, 60, -9}, size);
  }
  scene.add({5e4, -3e4, 900}, true);
  const double unit = GENERATE(1.0, 1e-100, 1e100);
  for (Vec3& p : scene.points) p = p * unit;
  scene.check();
}

TEST_CASE("strays clears a thin haze whose upper points have only each other") {
  Planted scene;
  std::mt19937 random(1);
  const auto within = [&](double low, double high) {
    return low + (high - low) * static_cast<double>(random()) * 0x1p-32;
  };
  for (int i = 0; i < 45; ++i) scene.add({within(10, 70), within(10, 70), within(10, 60)}, true);
  const std::vector<double> marks = run_steps(scene.points, {"strays:action=mark"}).values("outlier");
  CHECK(std::count(marks.begin(), marks.end() - 45, 1) == 0);
  CHECK(std::count(marks.end() - 45, marks.end(), 1) >= 42);
}

TEST_CASE("strays finds a flock far above the scan") {
  Planted scene;
  for (const Vec3& p : synthetic("sphere", 12)) scene.add(p * 150.0 + Vec3{0, 0, 500}, true);
  scene.check();
}

TEST_CASE("strays finds shallow points under the ground, and spares those as far above it") {
  Planted scene;
  for (const double x : {15.0, 40.0, 65.0}) {
    scene.add({x, 20, -3}, true);
    scene.add({x, 60, 3}, false);
  }
  const double slope = GENERATE(0.0, 0.4);
  for (Vec3& p : scene.points) p.z += slope * p.x;
  scene.check();
}

TEST_CASE("strays spares sparse wires and poles") {
  Planted scene;
  scene.add_row({2, 20, 20}, {7, 0.5, 0.1}, 11);
  scene.add_row({40, 60, 5}, {0, 0, 5}, 4);
  scene.check();
  const auto marks = run_steps(scene.points, {"outliers:action=mark"}).values("outlier");
  CHECK(std::count(marks.end() - 15, marks.end(), 1) == 15);
}

TEST_CASE("strays judges each range by its own density") {
  Planted scene;
  for (Vec3& p : scene.points)
    p = Vec3{std::cos(p.y / 80), std::sin(p.y / 80), p.z / 80} * std::exp(p.x / 20);
  scene.add({1.2, 0.6, 0.5}, true);  // Nearer to the floor than the far points are to each other.
  const auto marks = run_steps(scene.points, {"strays:action=mark"}).values("outlier");
  CHECK(marks.back() == 1);
  CHECK(std::count(marks.begin(), marks.end(), 1) == 1);
}

TEST_CASE("strays leaves piles of duplicates and their surroundings alone, and tiny clouds") {
  Planted scene;
  scene.add_row({40, 40, 0}, {}, 300);
  scene.check();
  const std::vector<Vec3> few{{0, 0, 0}, {1, 0, 0}, {0, 1, 0}, {90, 0, 0}};
  CHECK(run_steps(few, {"strays"}).positions() == few);
}

TEST_CASE("strays removes what it would mark, in one sweep, and fewer at a higher ratio") {
  Planted scene;
  const auto floor = scene.points;
  scene.add_clump({20, 20, 10}, 2);
  scene.add_clump({60, 60, 100}, 3);
  CHECK((check_repeatable(Table::of(scene.points), {"strays"}).positions() == floor));
  Report report;
  run_steps(scene.points, {"strays:ratio=20"}, &report);
  CHECK(tally(report, "strays", "removed") == 3);
  CHECK(report.sweeps == 1);
}

TEST_CASE("marking gives class 7 in LAS, and leaves class 18 alone") {
  Planted scene;
  scene.add({20, 20, 50}, true);
  scene.add({60, 60, 50}, true);
  std::vector<std::vector<double>> rows;
  for (const Vec3& p : scene.points) rows.push_back({p.x, p.y, p.z, 2});
  rows.back()[3] = 18;
  const TempFolder folder;
  save(folder / "in.las", table_of({{"x"}, {"y"}, {"z"}, {"classification", ScalarType::uint8}}, rows));
  run_files({{folder / "in.las"}, folder / "out.las"},
            {GENERATE("strays:action=mark", "outliers:action=mark")});
  const auto classes = load_cloud({folder / "out.las"}).values("classification");
  CHECK(std::vector(classes.end() - 3, classes.end()) == std::vector<double>{2, 7, 18});
}

}  // namespace pointsweep::test
