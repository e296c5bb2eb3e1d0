#include <fmt/core.h>
#include <sys/resource.h>

#include <catch2/catch.hpp>
#include <fstream>
#include <thread>

#include "core/base/scalar.h"
#include "stream/input/info.h"
#include "stream/input/input_set.h"
#include "stream/input/row_converter.h"
#include "stream/input/schema_merger.h"
#include "tests/support/clouds.h"
#include "tests/support/file_runs.h"

namespace pointsweep::test {
namespace {

namespace fs = std::filesystem;
using Catch::Contains;
using enum ScalarType;
using Values = std::vector<double>;

std::vector<Field> on_grid(double scale, double offset) {
  return {{"x", int32, scale, offset}, {"y", int32, 0.001, 0}, {"z", int32, 0.001, 0}};
}

Field merged(const Field& a, const Field& b) {
  SchemaMerger merger;
  for (const Field& field : {a, b}) merger.add(table_of({field}, {}).schema, "input");
  return merger.result().fields()[0];
}

Table converted(const Table& table, const Field& field) {
  Table result = table_of({field}, std::vector<Values>(table.size(), {0}));
  RowConverter(table.schema, result.schema, "input").convert(table.rows, result.rows.data());
  return result;
}

}  // namespace

TEST_CASE("any two types merge into one that holds the extremes of both") {
  const auto extremes = [](ScalarType type) {
    Table table = table_of({{"v", type}}, {{0}, {0}});
    with_type(type, [&]<class T>(T) {
      store(&table.rows[0], std::numeric_limits<T>::lowest());
      store(&table.rows[sizeof(T)], std::numeric_limits<T>::max());
    });
    return table;
  };
  const std::array types{int8, uint8, int16, uint16, int32, uint32, int64, uint64, float32, float64};
  for (const ScalarType a : types) {
    for (const ScalarType b : types) {
      INFO(name_of(a) << " with " << name_of(b));
      const Field common = merged({"v", a}, {"v", b});
      const bool b_is_unsigned = b == uint8 || b == uint16 || b == uint32 || b == uint64;
      if ((a == int64 && !is_integer(b)) || (a == uint64 && !b_is_unsigned)) {
        CHECK_THAT(message_of<InputError>([&] { converted(extremes(a), common); }), Contains("does not fit"));
      } else {
        CHECK(same_rows(converted(converted(extremes(a), common), {"v", a}), extremes(a)));
      }
    }
  }
  CHECK(merged({"v", uint8}, {"v", int8}).type == int16);
  CHECK(merged({"v", uint16}, {"v", float32}).type == float32);
  CHECK(merged({"v", int32}, {"v", float32}).type == float64);
}

TEST_CASE("long integers keep their last digit when their offset changes") {
  const std::vector<std::int64_t> steps{7, (1LL << 62) + 1, -3, -(1LL << 53) - 1, (1LL << 44) - 1};
  const std::int64_t offset = GENERATE(0LL, 1000LL, 1LL << 60);
  Table table = table_of({{"t", int64, 1, static_cast<double>(offset)}},
                         std::vector<Values>(steps.size(), {static_cast<double>(offset)}));
  for (std::size_t i = 0; i < steps.size(); ++i) store(&table.rows[8 * i], steps[i]);
  const Table moved = converted(table, {"t", int64, 1, -512});
  for (std::size_t i = 0; i < steps.size(); ++i)
    CHECK(load<std::int64_t>(&moved.rows[8 * i]) == steps[i] + offset + 512);
}

TEST_CASE("inputs with different columns are merged, with a warning") {
  const TempFolder folder;
  save(folder / "a.ply", table_of({{"x"}, {"y"}, {"z"}, {"label", uint8}, {"heat"}}, {{1, 2, 3, 200, 0.5}}));
  save(folder / "b.ply.gz",
       table_of({{"label", int16}, {"z"}, {"y"}, {"x", float64}, {"nx"}, {"count", uint32}},
                {{-7, 6, 5, 0.1, 1, 9}}));
  const Report report =
      run_files({.inputs = {folder / "a.ply", folder / "b.ply.gz"}, .output = folder / "c.ply"});
  const Table both = load_cloud({folder / "c.ply"});
  CHECK(both.positions() == std::vector<Vec3>{{1, 2, 3}, {0.1, 5, 6}});
  CHECK(both.values("label") == Values{200, -7});
  CHECK(both.values("count") == Values{0, 9});
  CHECK(both.values("nx") == Values{0, 1});
  CHECK(both.values("heat")[0] == 0.5);
  CHECK(std::isnan(both.values("heat")[1]));
  CHECK_THAT(report.warnings.at(0), Contains("heat, nx, count"));
}

TEST_CASE("LAS tiles with different scales and offsets lose nothing") {
  struct Case {
    double scale, offset, x;
    ScalarType expected;
  };
  const Case other =
      GENERATE(Case{0.01, 501'000, 501'234.56, int32}, Case{0.001, 499'000.125, 499'100.001, int32},
               Case{0.001, 4e6, 4'000'000.001, int32}, Case{0.001, 9e6, 9'000'000.001, int64},
               Case{0.01, 500'000.003, 500'001.013, float64}, Case{0.004, 5e5, 500'000.008, float64});
  INFO(other.scale << " from " << other.offset);
  const TempFolder folder;
  fs::create_directory(folder / "in");
  save(folder / "in/a.las", table_of(on_grid(0.01, 5e5), {{500'012.34, 1, 2}, {499'999.99, 3, 4}}));
  save(folder / "in/b.laz", table_of(on_grid(other.scale, other.offset), {{other.x, 5, 6}}));

  const Table both = load_cloud({folder / "in"});
  CHECK(both.schema.find("x")->type == other.expected);
  CHECK_THAT(both.values("x"), Catch::Approx(Values{500'012.34, 499'999.99, other.x}).epsilon(1e-15));
  run_files({.inputs = {folder / "in"}, .output = folder / "out/"});
  CHECK((contents_of(folder / "out") == contents_of(folder / "in")));
}

TEST_CASE("inputs must agree on the CRS") {
  const TempFolder folder;
  const Table point = table_of(on_grid(0.01, 0), {{1, 2, 3}});
  const auto crs = [](int code) {
    return Metadata{
        .crs = {fmt::format(R"(PROJCS["UTM",AUTHORITY["EPSG","{}"]])", code), fmt::format("EPSG:{}", code)}};
  };
  save(folder / "32.las", point, crs(25832));
  save(folder / "32.laz", point, crs(25832));
  save(folder / "33.las", point, crs(25833));
  save(folder / "none.las", point);
  CHECK_THAT(message_of<InputError>([&] {
               load_cloud({folder / "32.las", folder / "none.las", folder / "33.las"});
             }),
             Contains("32.las") && Contains("33.las") && Contains("EPSG:25833"));
  CHECK(run_files({.inputs = {folder / "32.las", folder / "32.laz"}, .output = folder / "out.las"})
            .warnings.empty());
  const Report report =
      run_files({.inputs = {folder / "none.las", folder / "33.las"}, .output = folder / "out.las"});
  CHECK_THAT(report.warnings.at(0), Contains("CRS") && Contains("none.las"));
  CHECK(load_metadata(folder / "out.las").crs.identity == "EPSG:25833");

  TestRuntime test;
  CHECK(inspect({.inputs = {folder / "32.las", folder / "33.las"}}, test.runtime).mixed_crs);
}

TEST_CASE("scanner positions follow their points into the merged cloud") {
  const TempFolder folder;
  const Table points = Table::of(synthetic("torus", 10));
  save(folder / "a.ply", points);
  save(folder / "b.pcd", points, {.stations = {{0, Vec3{1, 2, 3}}}});
  save(folder / "c.ply", points);
  TestRuntime test;
  const InputSet inputs({.inputs = {folder.path()}}, test.runtime);
  REQUIRE(inputs.stations().size() == 3);
  for (std::size_t i = 0; i < 3; ++i) {
    CHECK(inputs.stations()[i].first == 10 * i);
    CHECK(inputs.stations()[i].origin == (i == 1 ? std::optional(Vec3{1, 2, 3}) : std::nullopt));
  }
}

TEST_CASE("a scan cut into four tiles gives the results of the whole") {
  const std::string extension = GENERATE(".ply", ".laz", ".ply.zst");
  const std::vector<std::string> steps = GENERATE(
      std::vector<std::string>{"normals"}, std::vector<std::string>{"outliers:sigma=1", "fair", "normals"});
  INFO(extension << " " << steps[0]);
  const TempFolder folder;
  fs::create_directory(folder / "tiles");
  const std::vector<Vec3> scan = synthetic("torus", 2000, 1, 0.004);
  std::vector<Values> whole;
  for (int tile = 0; tile < 4; ++tile) {
    std::vector<Values> rows;
    for (const Vec3& p : scan) {
      if ((p.x > 0) + 2 * (p.y > 0) == tile) rows.push_back({p.x, p.y, p.z});
    }
    REQUIRE(rows.size() > 100);
    save(fmt::format("{}/{}{}", folder / "tiles", tile, extension), table_of(on_grid(0.001, 0), rows),
         {.comments = {fmt::format("tile {}", tile)}});
    whole.insert(whole.end(), rows.begin(), rows.end());
  }
  save(folder / "whole" + extension, table_of(on_grid(0.001, 0), whole));
  run_files({.inputs = {folder / "whole" + extension}, .output = folder / "expected" + extension}, steps);
  run_files({.inputs = {folder / "tiles"}, .output = folder / "merged" + extension}, steps);
  run_files({.inputs = {folder / "tiles"}, .output = folder / "parts/"}, steps);

  const Table expected = load_cloud({folder / "expected" + extension});
  CHECK(same_rows(load_cloud({folder / "merged" + extension}), expected));
  CHECK(same_rows(load_cloud({folder / "parts"}), expected));
  CHECK(contents_of(folder / "parts").size() == 4);
  const auto comments = load_metadata(folder / "parts/2" + extension).comments;
  CHECK(std::ranges::count(comments, "tile 2") == 1);
  CHECK(std::ranges::count(comments, "tile 1") == 0);
}

TEST_CASE("each output in a folder keeps its own input's columns and types") {
  const TempFolder folder;
  const Table scan = Table::of(synthetic("torus", 200));
  fs::create_directory(folder / "in");
  save(folder / "in/a.ply", table_of({{"x"}, {"y"}, {"z"}}, {}));
  save(folder / "in/b.pcd", scan);
  save(folder / "in/c.ply",
       table_of({{"label", uint8}, {"x"}, {"y"}, {"z"}, {"curvature", uint8}}, {{7, 1, 0, 0.3, 9}}));
  save(folder / "in/d.ply", slice(scan, 0, 0));
  write_file(folder / "in/notes.md", "not points");
  Messages messages;
  run_files({.inputs = {folder / "in"}, .output = folder / "new/out/"}, {"normals"}, {}, &messages);
  CHECK_THAT(messages.notices.at(0), Contains("notes.md"));
  CHECK(contents_of(folder / "new/out").size() == 4);
  CHECK(load_cloud({folder / "new/out/b.pcd"}).schema.find("label") == nullptr);
  CHECK(load_cloud({folder / "new/out/b.pcd"}).positions() == load_cloud({folder / "in/b.pcd"}).positions());
  CHECK(load_cloud({folder / "new/out/d.ply"}).size() == 0);
  const Table own = load_cloud({folder / "new/out/c.ply"});
  CHECK(own.schema ==
        table_of({{"label", uint8}, {"x"}, {"y"}, {"z"}, {"curvature"}, {"nx"}, {"ny"}, {"nz"}}, {}).schema);
  CHECK(own.values("label") == Values{7});

  run_files({.inputs = {folder / "in"}, .output = folder / "text/", .read = {"pcd"}, .write = {"xyz.gz"}});
  CHECK(contents_of(folder / "text").size() == 1);
  CHECK(load_cloud({folder / "text/b.xyz.gz"}).size() == scan.size());
}

TEST_CASE("thousands of files need few descriptors") {
  constexpr std::size_t files = 2000;
  const TempFolder folder;
  const Interception no_waiting(
      [](std::string_view call) { return call == "fsync" ? Interception::pretend : 0; });
  fs::create_directory(folder / "in");
  const Table scan = Table::of(synthetic("torus", 3 * files));
  for (std::size_t i = 0; i < files; ++i)
    save(fmt::format("{}/{:04}.ply", folder / "in", i), slice(scan, 3 * i, 3));
  save(folder / "whole.ply", scan);
  run_files({.inputs = {folder / "whole.ply"}, .output = folder / "whole.ply"}, {"normals"});

  rlimit before{};
  REQUIRE(getrlimit(RLIMIT_NOFILE, &before) == 0);
  const rlimit few{64, before.rlim_max};
  setrlimit(RLIMIT_NOFILE, &few);
  const std::string error = message_of<Error>(
      [&] { run_files({.inputs = {folder / "in"}, .output = folder / "in"}, {"normals"}); });
  setrlimit(RLIMIT_NOFILE, &before);
  CHECK(error.empty());
  CHECK(contents_of(folder / "in").size() == files);
  CHECK(same_rows(load_cloud({folder / "in"}), load_cloud({folder / "whole.ply"})));
}

TEST_CASE("bad inputs end the run, or are skipped and listed") {
  const TempFolder folder;
  const Table scan = Table::of(synthetic("torus", 60'000));
  for (const char* name : {"a.ply", "b.ply.zst", "c.ply.zst", "d.ply"}) save(folder / name, scan);
  for (const char* name : {"b.ply.zst", "d.ply"})
    fs::resize_file(folder / name, fs::file_size(folder / name) - 9);
  Files files{.inputs = {folder.path(), folder / "absent.ply"}, .output = folder / "out/"};
  CHECK_THAT(message_of<InputError>([&] { run_files(files); }), Contains("d.ply"));
  CHECK(!fs::exists(folder / "out"));

  files.skip_bad = true;
  const Report report = run_files(files);
  CHECK(report.points_out == 2 * scan.size());
  REQUIRE(report.skipped.size() == 3);
  for (const SkippedInput& skipped : report.skipped) CHECK_THAT(skipped.reason, Contains(skipped.path));
  CHECK(contents_of(folder / "out").size() == 2);
  CHECK(same_rows(load_cloud({folder / "out/c.ply.zst"}), scan));
  files.inputs = {folder / "d.ply"};
  CHECK_THAT(message_of<InputError>([&] { run_files(files); }), Contains("no input could be read"));
}

TEST_CASE("wrong usage is refused before an input is opened") {
  const TempFolder folder;
  const std::vector<std::string> absent{folder / "absent.ply"};
  const std::pair<Files, const char*> cases[] = {
      {{absent, folder / "out.dxf"}, "--output-format"},
      {{absent, "-"}, "--output-format"},
      {{absent, folder / "out.e57"}, "only read"},
      {{absent, folder / "out.ply", {"plx"}}, "no format 'plx'"},
      {{absent, folder / "out/", {}, {"ply.rar"}}, "no format 'ply.rar'"},
      {{absent, folder / "out.ply", {}, {}, true}, "--skip-bad"},
      {{absent, folder / "no/out.ply"}, "no folder"},
      {{{"-"}, folder / "out/"}, "standard input"},
      {{{"-", "-"}, folder / "out.ply"}, "only once"},
      {{{folder / "a/x.ply", folder / "b/x.ply"}, folder / "out/"}, "would both be written"},
      {{{folder / "x.las", folder / "x.e57"}, folder / "out/", {}, {"laz"}}, "would both be written"}};
  for (const auto& wrong : cases)
    CHECK_THAT(message_of<UsageError>([&] { run_files(wrong.first); }), Contains(wrong.second));
  CHECK(contents_of(folder.path()).empty());
}

TEST_CASE("the size is announced before points are spooled, unless the count is false") {
  const TempFolder folder;
  const Table scan = Table::of(synthetic("torus", 500));
  save(folder / "a.ply", scan);
  save(folder / "b.ply.gz", scan);
  TestRuntime test;
  std::vector<std::uint64_t> sizes;
  const InputSet inputs({.inputs = {folder.path()}}, test.runtime,
                        [&](const Schema&, auto count, auto spooled) {
                          sizes.insert(sizes.end(), {count, spooled});
                        });
  CHECK(sizes == std::vector<std::uint64_t>{1000, scan.rows.size()});

  const std::string liar =
      "ply\nformat ascii 1.0\nelement vertex 9000000000000\nproperty float x\nproperty float y\n"
      "property float z\nend_header\n1 2 3\n";
  write_file(folder / "liar.ply", liar);
  REQUIRE(mkfifo((folder / "pipe").c_str(), 0600) == 0);
  const std::jthread writer([&] { write_file(folder / "pipe", liar); });
  for (const char* name : {"pipe", "liar.ply"}) {
    CHECK_THAT(
        message_of<InputError>([&] { run_files({.inputs = {folder / name}, .output = folder / "out.ply"}); }),
        Contains("9000000000000"));
  }
}

TEST_CASE("rows past number 2^32 and byte 2^32 are read in place") {
  constexpr std::uint64_t count = (std::uint64_t{1} << 32) + 5;
  const TempFolder folder;
  const std::string header = fmt::format(
      "ply\nformat binary_little_endian 1.0\nelement vertex {}\nproperty uchar x\n"
      "property uchar y\nproperty uchar z\nend_header\n",
      count);
  write_file(folder / "a.ply", header);
  fs::resize_file(folder / "a.ply", header.size() + 3 * (count - 1));
  std::ofstream(folder / "a.ply", std::ios::app) << "\1\2\3";
  save(folder / "b.ply", table_of({{"x"}, {"y"}, {"z"}}, {{4, 5, 6}}));

  TestRuntime test;
  const InputSet inputs({.inputs = {folder.path()}}, test.runtime);
  CHECK(inputs.size() == count + 1);
  CHECK(inputs.part_starts()[1] == count);
  Table last{inputs.schema(), std::vector<std::byte>(3 * inputs.record_bytes())};
  inputs.read(count - 2, last.rows);
  CHECK(last.positions() == std::vector<Vec3>{{0, 0, 0}, {1, 2, 3}, {4, 5, 6}});
}

TEST_CASE("info counts and bounds the finite points") {
  const TempFolder folder;
  save(folder / "a.ply", table_of({{"x"}, {"y"}, {"z"}}, {{1, 2, 3}, {NAN, 100, 100}, {-1, 5, 0}}));
  write_file(folder / "b.XYZ", "7 0 1\n");
  TestRuntime test;
  std::vector<std::string> formats;
  const CloudInfo info = inspect({.inputs = {folder.path()}}, test.runtime,
                                 [&](const CloudInfo& file) { formats.push_back(file.format); });
  CHECK(formats == std::vector<std::string>{"ply", "xyz"});
  CHECK(info.points == 4);
  CHECK(info.non_finite_points == 1);
  CHECK(info.bounds.lo == Vec3{-1, 0, 0});
  CHECK(info.bounds.hi == Vec3{7, 5, 3});
}

}  // namespace pointsweep::test
