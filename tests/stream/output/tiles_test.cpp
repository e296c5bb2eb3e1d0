#include <fmt/core.h>
#include <sys/resource.h>

#include <catch2/catch.hpp>
#include <cerrno>
#include <limits>
#include <map>
#include <random>

#include "pointsweep/error.h"
#include "tests/support/file_runs.h"

namespace pointsweep::test {
namespace {

using enum ScalarType;
using Catch::Contains;
using Rows = std::vector<std::vector<double>>;

std::vector<std::string> names_in(const std::string& folder) {
  std::vector<std::string> names;
  for (const auto& [name, bytes] : contents_of(folder)) names.push_back(name);
  return names;
}

/// Lowers the limit on open files while it lives.
class FewFiles {
 public:
  FewFiles() {
    getrlimit(RLIMIT_NOFILE, &old_);
    const rlimit few{64, old_.rlim_max};
    setrlimit(RLIMIT_NOFILE, &few);
  }
  ~FewFiles() { setrlimit(RLIMIT_NOFILE, &old_); }

 private:
  rlimit old_{};
};

}  // namespace

TEST_CASE("tiles: each square gets its points in order, and borders lie where the decimal values say") {
  const Field axis = GENERATE(Field{"", float32}, Field{"", float64}, Field{"", int32, 0.01, -849000});
  const std::vector<Field> fields{
      {"x", axis.type, axis.scale, axis.offset}, {"y", axis.type, axis.scale, axis.offset}, {"z"}};
  std::mt19937 random(1);
  Rows rows;
  std::map<std::string, Rows> expected;
  for (int at = 0; at < 3000; ++at) {
    const auto x = static_cast<int>(random() % 120);  // In hundredths, from -0.6.
    const auto y = static_cast<int>(random() % 20);   // From 0.6.
    rows.push_back({(x - 60) / 100.0, (y + 60) / 100.0, at * 1.0});
    const int column = x / 10 - 6;
    const int row = y / 10 + 6;
    expected[fmt::format("{}_{}.pcd", column / 10.0, row / 10.0)].push_back(rows.back());
  }
  const TempFolder folder;
  const std::string input = folder / (axis.is_scaled() ? "in.las" : "in.ply");
  save(input, table_of(fields, rows));
  run_files({.inputs = {input}, .output = folder / "out/", .write = {"pcd"}, .tile = 0.1}, {},
            {.bucket_points = 100, .fan_out = 3, .cache_bytes = 0});
  CHECK(names_in(folder / "out").size() == expected.size());
  for (const auto& [name, inside] : expected) {
    CHECK((load_cloud({folder / ("out/" + name)}).positions() == table_of(fields, inside).positions()));
  }
}

TEST_CASE("tiles: they have the type of the first input unless another is named, and one grid") {
  const TempFolder folder;
  const Table points = table_of({{"x"}, {"y"}, {"z"}},
                                {{1, 2, 3}, {std::numeric_limits<double>::quiet_NaN(), 0, 0}, {-1, 250, 3}});
  save(folder / "in.xyz.gz", points);
  const auto names_for = [&](const std::string& format) {
    const Report report = run_files({.inputs = {folder / "in.xyz.gz"},
                                     .output = folder / ("to" + format + "/"),
                                     .write = {format},
                                     .tile = 100});
    REQUIRE(report.warnings.size() == 1);
    CHECK_THAT(report.warnings[0], Contains("1 points whose x or y is not finite"));
    return names_in(folder / ("to" + format));
  };
  CHECK(names_for("") == std::vector<std::string>{"-100_200.xyz.gz", "0_0.xyz.gz"});
  CHECK(names_for("copc") == std::vector<std::string>{"-100_200.copc.laz", "0_0.copc.laz"});
  CHECK(read_file(folder / "tocopc/0_0.copc.laz").substr(377, 4) == "copc");

  save(folder / "far.ply", table_of({{"x", float64}, {"y"}, {"z"}}, {{1.0 / 3, 0, 0}, {5000.0 / 3, 0, 0}}));
  run_files({.inputs = {folder / "far.ply"}, .output = folder / "las/", .write = {"las"}, .tile = 1000});
  const auto grid_of = [&](const char* name) { return read_file(folder / name).substr(131, 48); };
  CHECK(grid_of("las/0_0.las") == grid_of("las/1000_0.las"));

  CHECK_THROWS_AS(run_files({.inputs = {folder / "in.xyz.gz"}, .output = folder / "one.ply", .tile = 1}),
                  UsageError);
  CHECK_THROWS_WITH(run_files({.inputs = {folder / "in.xyz.gz"}, .output = folder / "fine/", .tile = 1e-9}),
                    Contains("larger --tile"));
}

TEST_CASE("tiles: far more than may be open appear together, or not at all") {
  const TempFolder folder;
  Rows rows;
  for (int at = 0; at < 2400; ++at) rows.push_back({at % 1200 * 1.0, 0, at * 1.0});
  save(folder / "in.ply", table_of({{"x"}, {"y"}, {"z"}}, rows));
  // The name is long, so that the list of the outputs goes to the disk.
  const Files files{
      .inputs = {folder / "in.ply"}, .output = folder / (std::string(100, 'o') + "/"), .tile = 1};
  std::filesystem::create_directory(files.output);
  write_file(files.output + "7_0.ply", "old");
  const FewFiles few;
  int renames_left = 1100;
  const Interception calls([&](std::string_view call) {
    if (call == "fsync" || call == "sync_file_range") return Interception::pretend;
    return call == "rename" && --renames_left == 0 ? EIO : 0;
  });
  CHECK_THROWS_AS(run_files(files), ResourceError);
  CHECK((contents_of(files.output) == std::map<std::string, std::string>{{"7_0.ply", "old"}}));
  run_files(files);
  CHECK(names_in(files.output).size() == 1200);
  for (const int x : {0, 7, 1199}) {
    CHECK(load_cloud({fmt::format("{}{}_0.ply", files.output, x)}).values("z") ==
          std::vector{x * 1.0, x + 1200.0});
  }
}

}  // namespace pointsweep::test
