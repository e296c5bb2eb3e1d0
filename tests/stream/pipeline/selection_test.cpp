#include <catch2/catch.hpp>
#include <cmath>
#include <map>
#include <random>

#include "core/base/hash.h"
#include "core/base/scalar.h"
#include "pointsweep/steps.h"
#include "tests/support/chains.h"
#include "tests/support/clouds.h"
#include "tests/support/file_runs.h"
#include "tests/support/files.h"

namespace pointsweep::test {
namespace {

using Texts = std::vector<std::string>;
using Rows = std::vector<std::vector<double>>;

const std::vector<Field> point_fields{{"x", ScalarType::float64}, {"y", ScalarType::float64},
                                      {"z", ScalarType::float64}, {"id", ScalarType::int32},
                                      {"a", ScalarType::uint8},   {"b", ScalarType::uint8}};

/// The points with their numbers, and two masks that hold at about these shares.
Table masked(std::span<const Vec3> points, double share_a, double share_b, unsigned seed) {
  std::mt19937 random(seed);
  const auto draw = [&](double share) { return std::bernoulli_distribution(share)(random) ? 1.0 : 0.0; };
  Rows rows;
  for (const Vec3& p : points)
    rows.push_back({p.x, p.y, p.z, static_cast<double>(rows.size()), draw(share_a), draw(share_b)});
  return table_of(point_fields, rows);
}

Table rows_with(const Table& table, const char* name, double value) {
  Table result{table.schema};
  const std::vector<double> values = table.values(name);
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (values[i] == value) std::ranges::copy(slice(table, i, 1).rows, std::back_inserter(result.rows));
  }
  return result;
}

std::string with_option(const std::string& step, const std::string& option) {
  return step + (step.find(':') == std::string::npos ? ":" : ",") + option;
}

std::uint32_t fold_id(std::uint32_t digest, double id) {
  return static_cast<std::uint32_t>(scramble(std::uint64_t{digest} << 32 | static_cast<std::uint32_t>(id)));
}

/// An outsider's step. Each hop sums up, in their order, the values that the one before gave the neighbours.
class Digest final : public Step {
 public:
  Digest(Neighborhood neighborhood, int hops, bool in_plan = false, bool only_queries = false)
      : neighborhood_(neighborhood), hops_(hops), in_plan_(in_plan), only_queries_(only_queries) {}

  Needs needs() const override { return {.fields = {"id", "a"}, .searches_in_plan = in_plan_}; }

  void apply(Scene& scene) const override {
    std::optional<Column<std::uint8_t>> queries;
    if (only_queries_) {
      scene.enqueue({.reads_own = {scene.field("a")},
                     .writes = {queries.emplace(Column<std::uint8_t>::create())},
                     .compute = [a = scene.field("a"), asks = *queries](const Batch& batch) {
                       for (std::uint32_t i = batch.first(); i < batch.last(); ++i)
                         batch.out(asks)[i] = batch.in(a)[i] > 0;
                     }});
    }
    Column<double> values = scene.field("id");
    for (int hop = 0; hop < hops_; ++hop) {
      const auto digests = Column<double>::create();
      const auto compute = [=](const Batch& batch) {
        for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
          std::uint32_t digest = 0;
          for (const std::uint32_t j : batch.neighbors(i)) digest = fold_id(digest, batch.in(values)[j]);
          batch.out(digests)[i] = digest;
        }
      };
      scene.enqueue({neighborhood_, {values}, {}, {digests}, compute, queries});
      values = digests;
    }
    scene.publish(values, {{"digest", ScalarType::float64, -1}});
  }

 private:
  Neighborhood neighborhood_;
  int hops_;
  bool in_plan_;
  bool only_queries_;
};

/// By brute force, for the points with `a`, among those with `b`.
std::vector<double> expected_digests(const Table& table, Neighborhood neighborhood, int hops, bool in_plan) {
  std::vector<Vec3> points = table.positions();
  for (Vec3& p : points) p.z = in_plan ? 0 : p.z;
  const std::vector<double> a = table.values("a");
  const std::vector<double> b = table.values("b");
  std::vector<double> values = table.values("id");
  for (int hop = 0; hop < hops; ++hop) {
    std::vector<double> digests(points.size(), -1);
    for (std::size_t i = 0; i < points.size(); ++i) {
      if ((hop + 1 == hops ? a[i] : b[i]) == 0) continue;
      std::vector<std::pair<double, std::size_t>> near;
      for (std::size_t j = 0; j < points.size(); ++j) {
        const double squared = squared_distance(points[i], points[j]);
        if (j != i && b[j] != 0 && squared <= neighborhood.radius * neighborhood.radius)
          near.emplace_back(squared, j);
      }
      const std::size_t count =
          neighborhood.k == 0 ? near.size() : std::min<std::size_t>(neighborhood.k, near.size());
      std::partial_sort(near.begin(), near.begin() + count, near.end());
      std::uint32_t digest = 0;
      for (std::size_t rank = 0; rank < count; ++rank) digest = fold_id(digest, values[near[rank].second]);
      digests[i] = digest;
    }
    values = digests;
  }
  return values;
}

double width_of(std::span<const Vec3> points) {
  std::vector<double> x;
  for (const Vec3& p : points) x.push_back(p.x);
  std::ranges::sort(x);
  return x[x.size() * 9 / 10] - x[x.size() / 10];
}

TEST_CASE("where gives what the steps make of the extracted points") {
  const Texts steps = GENERATE(
      Texts{"normals"}, Texts{"smooth", "normals:k=9"}, Texts{"outliers", "features"}, Texts{"thin:keep=30%"},
      Texts{"upsample"}, Texts{"normals:orient=consistent"}, Texts{"strays:action=mark", "normals:k=auto"},
      Texts{"fair", "voxel:size=0.05"}, Texts{"assign:z=z + id,c=id % 3", "filter:drop=c == 1"});
  const unsigned seed = GENERATE(1U, 2U);
  CAPTURE(steps, seed);
  const Table all =
      masked(synthetic(seed == 1 ? "torus" : "birds", 1500, seed, 0.002), seed == 1 ? 0.6 : 0.15, 0, seed);
  const Table result = check_repeatable(all, StepRegistry().parse(steps, "a == 1"));
  CHECK(same_rows(rows_with(result, "a", 1), run_steps(rows_with(all, "a", 1), steps)));
  const Table others = rows_with(result, "a", 0);
  CHECK(others.positions() == rows_with(all, "a", 0).positions());
  CHECK(std::ranges::is_sorted(result.values("id")));
  if (result.schema.find("curvature") == nullptr) return;
  CHECK(others.normals() == std::vector(others.size(), Vec3{}));
  CHECK(std::ranges::all_of(others.values("curvature"), [](double value) { return std::isnan(value); }));
}

TEST_CASE("among gives the neighbours of brute force") {
  const unsigned seed = GENERATE(range(0U, 24U));
  std::mt19937 random(seed);
  const auto pick = [&]<class T>(std::initializer_list<T> values) {
    return values.begin()[random() % values.size()];
  };
  const char* shape = pick({"terrain", "birds", "zeros", "lattice", "torus"});
  std::vector<Vec3> points = synthetic(shape, 1400, seed);
  const double width = width_of(points);
  const double share_b = pick({0.0, 0.004, 0.05, 0.5, 0.95});
  Table table = masked(points, pick({0.03, 0.5, 1.0}), share_b, seed);
  // The candidates may also lie aside, or very far.
  const double shift = pick({0.0, 0.0, 0.1, 1000.0}) * width;
  const std::vector<double> b = table.values("b");
  for (std::size_t i = 0; i < points.size(); ++i)
    REQUIRE(
        table.schema.find("z")->set(&table.rows[i * table.schema.row_bytes()], points[i].z + b[i] * shift));
  const Neighborhood neighborhood = pick({Neighborhood{1}, {7}, {40}, {0, width / 8}, {5, width / 10}});
  const int hops = pick({1, 1, 2});
  const bool in_plan = random() % 4 == 0;
  CAPTURE(seed, shape, share_b, shift, neighborhood.k, hops, in_plan);
  const Chain chain{{"digest", std::make_shared<Digest>(neighborhood, hops, in_plan), "a", "b"}};
  CHECK(check_repeatable(table, chain).values("digest") ==
        expected_digests(table, neighborhood, hops, in_plan));
}

TEST_CASE("sparse queries find their neighbours among many more candidates than a halo holds") {
  const Table table = masked(synthetic("terrain", 60000, 3), 0.004, 0.99, 3);
  Report report;
  const Chain chain{{"digest", std::make_shared<Digest>(Neighborhood{6}, 1), "a", "b && !a"}};
  Table exclusive = table;
  const std::vector<double> a = table.values("a");
  for (std::size_t i = 0; i < a.size(); ++i) {
    if (a[i] > 0) REQUIRE(table.schema.find("b")->set(&exclusive.rows[i * table.schema.row_bytes()], 0));
  }
  CHECK(run(table, chain, {.memory = smallest_budget}, report).values("digest") ==
        expected_digests(exclusive, {6}, 1, false));
}

TEST_CASE("points that are no queries have no neighbours") {
  const Table table = masked(synthetic("birds", 1500, 1), GENERATE(0.01, 0.5), 1, 1);
  std::vector<double> expected = expected_digests(table, {50}, 1, false);
  std::ranges::replace(expected, -1, 0);
  const Chain chain{{"digest", std::make_shared<Digest>(Neighborhood{50}, 1, false, true)}};
  CHECK(check_repeatable(table, chain).values("digest") == expected);
}

TEST_CASE("candidates that are not chosen are neither moved, removed nor counted") {
  const Table table = masked(synthetic("birds", 1500, 2, 0.01), 0.4, 0.7, 2);
  Texts steps{"smooth", "outliers:sigma=0", "normals:k=2"};
  for (std::string& step : steps) step = with_option(step, "where=a,among=b");
  const Table result = check_repeatable(table, steps);
  CHECK(rows_with(result, "a", 0).positions() == rows_with(table, "a", 0).positions());
  Report report;
  run_steps(table, steps, &report);
  CHECK(report.searches == 2);  // One for smooth and outliers, and one after the removal.
  CHECK(tally(report, "outliers", "removed") == table.size() - result.size());
  CHECK(tally(report, "smooth", "moved") <= rows_with(table, "a", 1).size());

  run_steps(table, {"smooth:where=a,among=b,radius=1e-9"}, &report);
  CHECK(tally(report, "smooth", "undefined") == rows_with(table, "a", 1).size());
}

TEST_CASE("the statistics of outliers are those of the chosen points") {
  std::vector<Vec3> points;
  points.reserve(200);
  for (int i = 0; i < 100; ++i) points.push_back({i == 99 ? 120.0 : i, 0, 0});
  for (int i = 1; i <= 100; ++i) points.push_back({0, 1e4 * i, 0});
  const Table result = run_steps(points, {"outliers:k=1,where=index < 100,among=true"});
  points.erase(points.begin() + 99);
  CHECK(result.positions() == points);
}

TEST_CASE("a selection is evaluated when its step starts") {
  const Table table = masked(synthetic("terrain", 2000, 4, 0.05), 0.5, 0, 4);
  const std::vector<double> z = table.values("z");
  const std::string where = "where=z > " + std::to_string(z[0]);
  const Table smoothed = run_steps(table, {"smooth:" + where});
  CHECK(same_rows(run_steps(table, {"smooth:" + where, "normals:" + where}),
                  run_steps(smoothed, {"normals:" + where})));

  const Table marked = run_steps(table, {"outliers:sigma=0,action=mark"});
  CHECK(same_rows(run_steps(table, {"outliers:sigma=0,action=mark", "normals:where=!noise"}),
                  run_steps(marked, {"normals:where=outlier == 0"})));

  Report report;
  run_steps(table, {"normals:where=a", "smooth:where=a", "curvatures:where=a"}, &report);
  CHECK(report.sweeps == 1);
}

TEST_CASE("index is the input's numbering throughout a chain") {
  const Table table = masked(synthetic("birds", 9000, 5), 0.5, 0, 5);
  const Table result =
      run_steps(table, {"filter:keep=a", "assign:first=index", "outliers", "assign:second=index"});
  CHECK(result.size() < rows_with(table, "a", 1).size());
  CHECK(result.values("first") == result.values("id"));
  CHECK(result.values("second") == result.values("id"));
  CHECK(result.schema.fields().size() == point_fields.size() + 2);
}

TEST_CASE("point-wise steps stream, and a leading filter spares the sort") {
  const Table table = masked(synthetic("terrain", 30000, 6), 0.1, 0, 6);
  Report report;
  const Table result = run_steps(table, {"assign:b=2 * a", "filter:keep=b == 2"}, &report);
  CHECK(result.values("id") == rows_with(table, "a", 1).values("id"));
  CHECK(report.sort_levels + report.sweeps + report.tiles + report.scratch_bytes == 0);
  CHECK(tally(report, "filter", "removed") == table.size() - result.size());
  run_steps(table, {"filter:keep=a", "normals"}, &report);
  CHECK(report.peak_active_points <= result.size());
}

TEST_CASE("assign keeps a column's type, and refuses what that cannot hold") {
  const Table table = table_of({{"x"},
                                {"y"},
                                {"z", ScalarType::int16, 0.5, 10},
                                {"gain", ScalarType::int8, 0.1, 0},
                                {"code", ScalarType::uint8}},
                               {{1, 2, 11, 0.5, 3}, {NAN, 4, 12, 0.7, 4}});
  const Table result = run_steps(
      table, {"assign:x=y,y=x,Code=code + 1,gain=2 * gain,high=z > 11,Classification=2,where=code == 3"});
  CHECK(result.positions()[0] == Vec3{2, 1, 11});
  CHECK(result.values("code") == std::vector<double>{4, 4});
  CHECK(result.values("gain") == std::vector{10 * 0.1, 7 * 0.1});
  CHECK(result.values("classification") == std::vector<double>{2, 0});
  CHECK(result.schema.find("high")->type == ScalarType::uint8);
  for (const Field& field : table.schema.fields()) CHECK(*result.schema.find(field.name) == field);
  CHECK(run_steps(table, {"filter:drop=isnan(x)"}).size() == 1);

  for (const char* step : {"assign:code=256", "assign:code=1.5", "assign:code=x", "assign:gain=13",
                           "assign:z=1e6", "assign:y=1 / 0"})
    CHECK_THAT(message_of<InputError>([&] { run_steps(table, {step}); }), Catch::Contains("cannot hold"));
  for (const char* step : {"assign", "assign:z+=1", "assign:index=1", "assign:x=1,X=2", "filter",
                           "filter:keep=1,drop=1", "thin:among=1", "normals:orient=consistent,among=1"}) {
    CAPTURE(step);
    CHECK_THROWS_AS(run_steps(table, {step}), UsageError);
  }
}

TEST_CASE("points that are left out keep values that a step's type would round") {
  Rows rows;
  for (const Vec3& p : synthetic("terrain", 200, 7)) rows.push_back({p.x, p.y, p.z, 0.1, 0.2, 0.3});
  const auto type = ScalarType::float64;
  const Table result =
      run_steps(table_of({{"x"}, {"y"}, {"z"}, {"nx", type}, {"ny", type}, {"nz", type}}, rows),
                {"normals:where=index > 0"});
  CHECK(result.normals()[0] == Vec3{0.1, 0.2, 0.3});
  CHECK(norm(result.normals()[1]) == Approx(1));
}

TEST_CASE("withheld points take no part unless they are named") {
  Table table = masked(synthetic("terrain", 1000, 8, 0.05), 0.3, 0, 8);
  const Table without = run_steps(table, {"smooth:where=!a", "normals:where=!a"});
  const Table with = run_steps(table, {"smooth", "normals"});
  std::vector<Field> fields = point_fields;
  fields[4].name = "withheld";
  table.schema = table_of(fields, {}).schema;
  CHECK(run_steps(table, {"smooth", "normals"}).rows == without.rows);
  CHECK(run_steps(table, {"smooth:where=withheld >= 0", "normals:where=withheld >= 0"}).rows == with.rows);
}

TEST_CASE("a far point of noise changes no other point's result") {
  Rows rows;
  for (const Vec3& p : synthetic("torus", 1500, 9, 0.01)) rows.push_back({p.x, p.y, p.z, 1});
  const std::vector<Field> fields{{"x"}, {"y"}, {"z"}, {"classification", ScalarType::uint8}};
  const Texts steps{"smooth", "strays:action=mark", "normals"};
  const Table alone = run_steps(table_of(fields, rows), steps);
  rows.push_back({1e3, 0, 0, 7});
  const Table together = run_steps(table_of(fields, rows), steps);
  CHECK(same_rows(slice(together, 0, alone.size()), alone));
  CHECK(together.values("outlier").back() == 0);
}

TEST_CASE("files keep their points and numbers through several legs") {
  const TempFolder folder;
  const Table table = masked(synthetic("birds", 3000, 10), 0.5, 0.5, 10);
  const Texts inputs{folder / "0.ply", folder / "1.ply", folder / "2.ply"};
  for (std::size_t i = 0; i < 3; ++i) save(inputs[i], slice(table, 1000 * i, 1000));
  const Texts steps{"filter:drop=file == 1 || b", "outliers:where=a", "assign:origin=file"};
  run_files({.inputs = inputs, .output = folder / "out/", .drop = {"A", "b"}}, steps);
  const Table whole = run_steps(table, {"filter:drop=floor(index / 1000) == 1 || b", "outliers:where=a",
                                        "assign:origin=floor(index / 1000)"});
  for (int i = 0; i < 3; ++i) {
    const Table part = load_cloud({folder / ("out/" + std::to_string(i) + ".ply")});
    CHECK(part.values("id") == rows_with(whole, "origin", i).values("id"));
    CHECK(part.values("origin") == std::vector<double>(part.size(), i));
    CHECK(part.schema.fields().size() == 5);
  }
  run_files({.inputs = inputs, .output = folder / "few.ply", .keep = {"NormalZ", "id"}}, {"normals"});
  CHECK(load_cloud({folder / "few.ply"}).values("nz") == run_steps(table, {"normals"}).values("nz"));
  CHECK(load_cloud({folder / "few.ply"}).schema.fields().size() == 5);
}

TEST_CASE("a wrong column is found before any point is read") {
  struct Idle final : Observer {
    void progress(std::string_view, std::uint64_t done, std::uint64_t) override { points += done; }
    std::uint64_t points = 0;
  } observer;
  const TempFolder folder;
  save(folder / "in.ply.gz", masked(synthetic("terrain", 500), 0, 0, 0));
  const Files files{{folder / "in.ply.gz"}, folder / "out.ply"};
  CHECK_THAT(message_of<UsageError>([&] {
               run_files(files, {"outliers", "features", "filter:keep=planarty > 0.5"}, {}, &observer);
             }),
             Catch::Contains("step 'filter'") && Catch::Contains("did you mean 'planarity'"));
  for (const char* name : {"idd", "z"})
    CHECK_THROWS_AS(
        run_files({.inputs = files.inputs, .output = files.output, .drop = {name}}, {}, {}, &observer),
        UsageError);
  CHECK(observer.points == 0);
}

TEST_CASE("a reduction folds each group in input order") {
  class ByCell final : public Step {
    Needs needs() const override { return {.fields = {"id"}, .expressions = {"floor(x * 3) * a"}}; }
    void apply(Scene& scene) const override {
      const auto keys = Column<GroupKey>::create();
      const auto cells = scene.evaluate("floor(x * 3) * a");
      scene.enqueue({.reads_own = {cells}, .writes = {keys}, .compute = [=](const Batch& batch) {
                       for (std::uint32_t i = batch.first(); i < batch.last(); ++i)
                         batch.out(keys)[i] = {static_cast<std::int64_t>(batch.in(cells)[i])};
                     }});
      const AnyColumn totals =
          scene.reduce(keys, scene.field("id"), [](std::byte* total, const std::byte* value) {
            store<double>(total,
                          fold_id(static_cast<std::uint32_t>(load<double>(total)), load<double>(value)));
          });
      scene.publish(totals, {{"total", ScalarType::float64}});
    }
  };
  const Table table = masked(synthetic("torus", 9000, 11), 0.4, 0, 11);
  std::vector<double> expected = table.values("x");
  const std::vector<double> a = table.values("a");
  std::map<double, std::uint32_t> totals;
  for (std::uint32_t i = 0; i < expected.size(); ++i) {
    const auto [total, is_new] = totals.emplace(expected[i] = std::floor(expected[i] * 3) * a[i], i);
    if (!is_new) total->second = fold_id(total->second, i);
  }
  for (double& key : expected) key = totals[key];
  CHECK(check_repeatable(table, Chain{{"cells", std::make_shared<ByCell>()}}).values("total") == expected);
}

}  // namespace
}  // namespace pointsweep::test
