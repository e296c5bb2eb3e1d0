#include <hwy/targets.h>

#include <catch2/catch.hpp>
#include <random>

#include "stream/api/tuned_run.h"
#include "stream/synthetic/synthetic.h"
#include "tests/support/clouds.h"
#include "tests/support/files.h"

namespace pointsweep::test {
namespace {

using Lists = std::vector<std::vector<std::uint32_t>>;

/// Records each point's neighbours, in the search's own stage or in a later one.
class ListNeighbors final : public Step {
 public:
  ListNeighbors(const Neighborhood& neighborhood, bool later, Lists& lists)
      : neighborhood_(neighborhood), later_(later), lists_(lists) {}

  void apply(Scene& scene) const override {
    Column<std::uint64_t> names = index_column;
    if (later_) {
      names = Column<std::uint64_t>::create();
      scene.enqueue({.reads_own = {index_column}, .writes = {names}, .compute = [names](const Batch& batch) {
                       std::copy_n(batch.in(index_column) + batch.first(), batch.size(),
                                   batch.out(names) + batch.first());
                     }});
    }
    scene.enqueue({.neighborhood = neighborhood_,
                   .reads = {names},
                   .compute = [names, &lists = lists_](const Batch& batch) {
                     for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
                       for (const std::uint32_t j : batch.neighbors(i)) {
                         lists[batch.in(names)[i]].push_back(static_cast<std::uint32_t>(batch.in(names)[j]));
                       }
                     }
                   }});
  }

 private:
  Neighborhood neighborhood_;
  bool later_;
  Lists& lists_;
};

struct Trial {
  Neighborhood neighborhood;
  Settings settings;
  Tuning tuning;
  bool later = false;
  bool as_floats = false;
};

/// Compares about `queries` evenly spread points' lists with brute force.
Report check(std::span<const Vec3> points, Trial trial, std::size_t queries = 300) {
  const TempFolder scratch;
  trial.settings.scratch = scratch.path().string();
  std::vector<Vec3f> floats;
  for (const Vec3& p : points) floats.push_back(narrow(p));
  Lists lists(points.size());
  Report report;
  run(trial.as_floats ? Table::of(floats) : Table::of(points),
      {{"list", std::make_shared<ListNeighbors>(trial.neighborhood, trial.later, lists)}}, trial.settings,
      trial.tuning, report);
  std::size_t wrong = 0;
  for (std::size_t i = 0; i < points.size(); i += points.size() / queries + 1) {
    wrong += lists[i] != brute_force_neighbors(points, i, trial.neighborhood) ? 1 : 0;
  }
  CHECK(wrong == 0);
  return report;
}

/// Clusters at wildly different scales, lines, grids, duplicates, strays and non-finite points.
std::vector<Vec3> hostile_cloud(std::mt19937_64& random, std::size_t count) {
  std::uniform_real_distribution<double> unit(-1, 1);
  const auto direction = [&] { return Vec3{unit(random), unit(random), unit(random)}; };
  std::vector<Vec3> points;
  while (points.size() < count) {
    const Vec3 center = direction() * std::pow(10.0, static_cast<double>(random() % 7) - 2);
    const double size = std::pow(10.0, static_cast<double>(random() % 10) - 8);
    const std::uint64_t kind = random() % 7;
    for (std::size_t left = kind == 6 ? 3 : 1 + random() % (count / 3); left > 0; --left) {
      const Vec3 d = direction();
      const Vec3 grid{std::round(d.x * 4), std::round(d.y * 4), std::round(d.z)};
      const std::array shapes{d,
                              Vec3{d.x, d.y, 0},
                              Vec3{0, d.y, 0},
                              Vec3{},
                              grid,
                              d * std::pow(2.0, unit(random) * 30),
                              Vec3{d.x, infinity, 0}};
      points.push_back(center + shapes[kind] * size);
    }
  }
  std::ranges::shuffle(points, random);
  return points;
}

}  // namespace

TEST_CASE("neighbours equal brute force on every synthetic shape") {
  for (const SyntheticScan::Shape& shape : SyntheticScan::shapes()) {
    INFO(shape.name);
    const std::vector<Vec3> points = synthetic(shape.name, 30000, 1);
    const bool as_floats = !SyntheticScan(shape.name).needs_doubles();
    check(points, {.as_floats = as_floats}, 200);
    check(points, {.neighborhood = {40}, .settings = {.engine = EngineKind::kdtree}, .as_floats = as_floats},
          100);
  }
}

TEST_CASE("neighbours equal brute force with tiny tiles, deep sorts and spills") {
  for (std::uint64_t seed = 0; seed < 24; ++seed) {
    INFO("seed " << seed);
    std::mt19937_64 random(seed);
    const auto pick = [&]<class T>(std::initializer_list<T> values) {
      return values.begin()[random() % values.size()];
    };
    std::vector<Vec3> points = hostile_cloud(random, 1500);
    Trial trial{.neighborhood = pick(
                    {Neighborhood{1}, {5}, {16}, {16}, {70}, {300}, {0, 1e-3}, {0, 2}, {12, 1e-4}, {12, 0}}),
                .settings = {.threads = pick({1U, 2U, 3U}),
                             .axis = pick({Axis::x, Axis::y, Axis::z, Axis::automatic})},
                .tuning = {.tile_points = pick({3U, 40U, 200U}),
                           .bucket_points = 200,
                           .fan_out = pick({2U, 4U}),
                           .batch_entries = pick({50U, 0U}),
                           .cache_bytes = 0},
                .later = seed % 2 == 1,
                .as_floats = seed % 3 == 0};
    if (trial.as_floats)
      std::ranges::transform(points, points.begin(), [](const Vec3& p) { return widen(narrow(p)); });
    const Report report = check(points, trial);
    CHECK(report.sort_levels >= 2);
    CHECK(report.tiles >= 8);
    CHECK(report.scratch_bytes > 0);
    CHECK((report.spilled_bytes > 0) == trial.later);
    CHECK(report.searches == 1);
  }
}

TEST_CASE("neighbours are exact at the limits of double precision") {
  for (const double scale : {1e-320, 1e-200, 1e-155, 1e-30, 1e30, 1e153, 1e200, 1e305}) {
    INFO("scale " << scale);
    std::vector<Vec3> points = synthetic("terrain", 1500);
    for (Vec3& p : points) p = (p - Vec3{500, 300, 0}) * scale;
    check(points, {.neighborhood = {6}, .tuning = {.tile_points = 100}}, 100);
  }
}

TEST_CASE("the largest k, and fewer points than k") {
  check(synthetic("torus", 5000),
        {.neighborhood = {max_neighbors}, .settings = {.memory = smallest_budget}, .later = true}, 50);
  for (const std::size_t count : {0, 1, 2, 16, 17})
    check(synthetic("sphere", count), {.tuning = {.tile_points = 4}});
}

TEST_CASE("every vector target and plain scalar code find the same neighbours") {
  const std::vector<std::int64_t> targets = hwy::SupportedAndGeneratedTargets();
  // Every ARM64 has NEON, so no scalar code is built for it.
  CHECK((targets.back() & (HWY_ARCH_ARM ? HWY_NEON : HWY_SCALAR | HWY_EMU128)) != 0);
  for (const std::int64_t target : targets) {
    INFO(hwy::TargetName(target));
    hwy::SetSupportedTargetsForTest(target);
    for (const char* shape : {"birds", "lattice", "utm"}) {
      for (const std::uint32_t k : {8U, 16U, 50U}) check(synthetic(shape, 6000), {.neighborhood = {k}}, 100);
    }
  }
  hwy::SetSupportedTargetsForTest(0);
}

TEST_CASE("a radius that holds too many points is refused with the memory it needs") {
  Lists lists(200000);
  Report report;
  CHECK_THROWS_WITH(run(Table::of(synthetic("sphere", lists.size())),
                        {{"list", std::make_shared<ListNeighbors>(Neighborhood{0, 10}, false, lists)}},
                        {.memory = smallest_budget}, report),
                    Catch::Contains("200000 points") && Catch::Contains("use --memory"));
}

}  // namespace pointsweep::test
