#include <catch2/catch.hpp>
#include <numeric>

#include "pointsweep/steps.h"
#include "stream/api/tuned_run.h"
#include "tests/support/chains.h"
#include "tests/support/clouds.h"
#include "tests/support/files.h"
#include "tests/support/skip.h"

namespace pointsweep::test {
namespace {

class Improvised final : public Step {
 public:
  Improvised(std::function<void(Scene&)> apply, Needs needs)
      : apply_(std::move(apply)), needs_(std::move(needs)) {}
  Needs needs() const override { return needs_; }
  void apply(Scene& scene) const override { apply_(scene); }

 private:
  std::function<void(Scene&)> apply_;
  Needs needs_;
};

NamedStep step(std::function<void(Scene&)> apply, Needs needs = {}) {
  return {"test", std::make_shared<Improvised>(std::move(apply), std::move(needs))};
}

/// A new column with `function(value)` of each point's value in `from`.
template <class From, class Function>
auto mapped(Scene& scene, Column<From> from, Function function) {
  const auto to = Column<std::invoke_result_t<Function, From>>::create();
  scene.enqueue({.reads_own = {from}, .writes = {to}, .compute = [=](const Batch& batch) {
                   for (std::uint32_t i = batch.first(); i < batch.last(); ++i)
                     batch.out(to)[i] = function(batch.in(from)[i]);
                 }});
  return to;
}

/// Points with their number as the field `id`. Every 97th is not finite.
Table numbered(const std::vector<Vec3>& points) {
  Table table;
  table.schema.add({"id", ScalarType::uint32});
  for (const char* name : {"x", "y", "z"}) table.schema.add({name, ScalarType::float64});
  table.rows.resize(points.size() * table.schema.row_bytes());
  for (std::size_t i = 0; i < points.size(); ++i) {
    const std::array values{static_cast<double>(i), points[i].x, i % 97 == 0 ? infinity : points[i].y,
                            points[i].z};
    for (std::size_t field = 0; field < values.size(); ++field) {
      ensure(table.schema.fields()[field].set(&table.rows[i * table.schema.row_bytes()], values[field]),
             "fits");
    }
  }
  return table;
}

Report report_of(const Table& points, const Settings& settings, const Tuning& tuning = {}) {
  Report report;
  run(points, StepRegistry().parse({"normals"}), settings, tuning, report);
  return report;
}

}  // namespace

TEST_CASE("forty iterations in one sweep equal forty passes over the whole cloud") {
  const Table input = numbered(synthetic("birds", 2500));
  const std::vector<Vec3> points = input.positions();
  constexpr int rounds = 40;
  const auto fold = [](std::uint32_t value, std::uint32_t neighbor) { return value * 31 + neighbor; };
  const auto k_of = [](int round) { return round % 3 == 0 ? 9U : 4U; };

  std::vector<std::vector<std::uint32_t>> lists;
  for (std::size_t i = 0; i < points.size(); ++i) lists.push_back(brute_force_neighbors(points, i, {9}));
  std::vector<std::uint32_t> expected(points.size());
  std::iota(expected.begin(), expected.end(), 0);
  for (int round = 0; round < rounds; ++round) {
    const std::vector<std::uint32_t> before = expected;
    for (std::size_t i = 0; i < points.size(); ++i) {
      for (std::size_t j = 0; j < lists[i].size() && j < k_of(round); ++j)
        expected[i] = fold(expected[i], before[lists[i][j]]);
    }
  }
  for (std::size_t i = 0; i < points.size(); i += 97) expected[i] = 7;

  const Chain chain{step([&](Scene& scene) {
    auto values = mapped(scene, index_column, [](std::uint64_t i) { return static_cast<std::uint32_t>(i); });
    for (int round = 0; round < rounds; ++round) {
      const auto before = std::exchange(values, Column<std::uint32_t>::create());
      scene.enqueue({Neighborhood{k_of(round)}, {before}, {}, {values}, [=](const Batch& batch) {
                       for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
                         std::uint32_t& value = batch.out(values)[i] = batch.in(before)[i];
                         for (const std::uint32_t j : batch.neighbors(i))
                           value = fold(value, batch.in(before)[j]);
                       }
                     }});
    }
    scene.publish(values, {{"hash", ScalarType::uint32, 7}});
  })};
  CHECK(std::ranges::equal(check_repeatable(input, chain).values("hash"), expected));
  Report report;
  run(input, chain, {}, report);
  CHECK(report.sweeps == 1);
  CHECK(report.non_finite_points == 26);
}

TEST_CASE("removed, added and non-finite points leave the rest in the input's order") {
  const Table input = numbered(synthetic("terrain", 3000));
  const Needs ids{.fields = {"id"}};
  const NamedStep drop_thirds = step(
      [](Scene& scene) {
        scene.retain(mapped(scene, scene.field("id"),
                            [](double id) -> std::uint8_t { return std::fmod(id, 3) != 0; }));
      },
      ids);
  const NamedStep copy = step([](Scene& scene) {
    scene.multiply(mapped(scene, scene.positions(), [](const Vec3& p) {
      return std::array{p, Vec3{p.x, p.y, p.x < 500 ? infinity : 100}, Vec3{p.x, p.y, 200}};
    }));
  });
  const NamedStep drop_far = step([](Scene& scene) {
    scene.retain(
        mapped(scene, scene.positions(), [](const Vec3& p) -> std::uint8_t { return p.y + p.z < 700; }));
  });

  std::vector<double> expected_ids;
  std::vector<Vec3> expected;
  const std::vector<Vec3> points = input.positions();
  for (std::size_t i = 0; i < points.size(); ++i) {
    const Vec3& p = points[i];
    if (!is_finite(p)) expected.push_back(p);
    for (const double z : {p.z, p.x < 500 ? infinity : 100, 200.0}) {
      if (i % 3 != 0 && p.y + z < 700) expected.push_back({p.x, p.y, z});
    }
    expected_ids.resize(expected.size(), static_cast<double>(i));
  }
  const Table result = check_repeatable(input, {drop_thirds, copy, drop_far});
  Report report;
  const std::size_t added = run(input, {copy}, {}, report).size() - input.size();
  CHECK(tally(report, "test", "added") == added);
  CHECK((result.values("id") == expected_ids));
  CHECK((result.positions() == expected));
}

TEST_CASE("a published field replaces the input's in place, and later steps read the new values") {
  const auto doubled = [](const char* name) {
    return step(
        [name](Scene& scene) {
          scene.publish(mapped(scene, scene.field("id"), [](double id) { return 2 * id; }),
                        {{name, ScalarType::float64, std::nullopt}});
        },
        {.fields = {"id"}});
  };
  const Table result = check_repeatable(numbered(synthetic("sphere", 200)), {doubled("id"), doubled("more")});
  CHECK(result.schema.fields().size() == 5);
  CHECK(result.schema.fields()[0].name == "id");
  CHECK(result.values("id")[96] == 192);
  CHECK(result.values("more")[96] == 384);
  CHECK(result.values("id")[97] == 97);
  CHECK(result.values("more")[97] == 0);
}

TEST_CASE("sweep order is the same rows, sorted along the axis") {
  const Table input = numbered(synthetic("lattice", 30000));
  const Table plain = run_steps(input, {"normals"});
  const std::vector<Vec3> points = plain.positions();
  std::vector<std::size_t> order(points.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {},
                           [&](std::size_t i) { return is_finite(points[i]) ? points[i].z : infinity; });
  std::vector<std::byte> expected;
  const std::size_t bytes = plain.schema.row_bytes();
  for (const std::size_t i : order) std::copy_n(&plain.rows[i * bytes], bytes, std::back_inserter(expected));

  Report report;
  const Table result = run(input, StepRegistry().parse({"normals"}), {.axis = Axis::z, .order = Order::sweep},
                           {.bucket_points = 1000, .fan_out = 4}, report);
  CHECK((result.rows == expected));
}

TEST_CASE("the plane crosses the cloud's thinnest section, whatever its strays, and few points are active") {
  std::vector<Vec3> points = synthetic("terrain", 100000);
  for (Vec3& p : points) p = {p.z, p.x, p.y / 4};
  for (std::size_t i = 0; i < 20; ++i) points[i * 4001].x = 1e4 * static_cast<double>(i);
  const Report report = report_of(Table::of(points), {.threads = 1}, {.tile_points = 256});
  CHECK(report.axis == "y");
  CHECK(report.peak_active_points < points.size() / 10);
  CHECK(std::ranges::max(report.samples, {}, &SweepSample::kd_heap).kd_heap > 256);
  CHECK(
      report_of(Table::of(points), {.threads = 1, .axis = Axis::x}, {.tile_points = 256}).peak_active_points >
      points.size() / 2);
}

TEST_CASE("scratch for normals is given back as it is consumed") {
  std::vector<Vec3f> points;
  for (const Vec3& p : synthetic("terrain", 400000)) points.push_back(narrow(p));
  const TempFolder scratch;
  const Report report =
      report_of(Table::of(points), {.scratch = scratch.path().string()}, {.cache_bytes = 0});
  // Piles, tiles and results would take 16 + 19 + 20 bytes together.
  CHECK(report.scratch_bytes > 19 * points.size());
  CHECK(report.scratch_bytes < 30 * points.size());
}

TEST_CASE("a run whose scratch cannot fit the disk is refused before it starts") {
  constexpr std::uint64_t count = std::uint64_t{1} << 40;
  const TempFolder folder;
  const std::string header = "ply\nformat binary_little_endian 1.0\nelement vertex " + std::to_string(count) +
                             "\nproperty float x\nproperty float y\nproperty float z\nend_header\n";
  write_file(folder / "huge.ply", header);
  std::error_code failure;
  std::filesystem::resize_file(folder / "huge.ply", header.size() + 12 * count, failure);
  if (failure) {
    skip("this file system has no sparse files of 12 TiB");
    return;
  }
  Report report;
  CHECK_THROWS_WITH(
      run(Files{{folder / "huge.ply"}, folder / "out.ply"}, StepRegistry().parse({"normals"}), {}, report),
      Catch::Contains("not enough disk space") && Catch::Contains("20 TiB"));
}

}  // namespace pointsweep::test
