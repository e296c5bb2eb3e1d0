// Many threads, however few the cores. The stage `clang` of .ci/run has ThreadSanitizer watch these.
#include <catch2/catch.hpp>
#include <cmath>
#include <filesystem>
#include <map>
#include <string>
#include <vector>

#include "core/base/hash.h"
#include "pointsweep/steps.h"
#include "stream/api/tuned_run.h"

#include "tests/support/file_runs.h"
#include "tests/support/files.h"

namespace pointsweep::test {
namespace {

/// A rough hill in four LAZ tiles with offsets of their own. The first has more than one chunk.
void deliver(const std::filesystem::path& folder) {
  std::filesystem::create_directory(folder);
  for (int tile = 0; tile < 4; ++tile) {
    const double west = 1000 + 20.0 * tile;
    std::vector<std::vector<double>> rows;
    for (std::uint64_t point = 0; point < (tile == 0 ? 52'000U : 4'000U); ++point) {
      const auto chance = [&](std::uint64_t axis) {
        return static_cast<double>(scramble(3 * point + axis) % 20'000) / 1000;
      };
      const double x = west + chance(0);
      rows.push_back({x, chance(1), std::sin(x / 5) + chance(2) / (point % 300 == 0 ? 2 : 400)});
    }
    const Table points = table_of({{"x", ScalarType::int32, 0.001, west},
                                   {"y", ScalarType::int32, 0.001, 0},
                                   {"z", ScalarType::int32, 0.001, 0}},
                                  rows);
    save(folder / (std::to_string(tile) + ".laz"), points);
  }
}

}  // namespace

TEST_CASE("16 and 64 threads write the bytes of one") {
  const TempFolder folder;
  deliver(folder / "in");
  const auto [name, steps] = GENERATE(table<std::string, std::vector<std::string>>({
      {"", {"outliers", "smooth", "normals"}},
      {"all.copc.laz", {"strays:action=mark", "ground", "height"}},
      {"all.laz", {"strays", "denoise", "normals:k=auto"}},
      {"all.ply.gz", {"thin"}},
      {"all.csv.zst", {}},
  }));
  CAPTURE(name, steps);
  const auto written = [&, &name = name, &steps = steps](unsigned threads, const Tuning& tuning) {
    const std::string output = folder / ("out" + std::to_string(threads));
    std::filesystem::create_directory(output);
    Report report;
    run({.inputs = {folder / "in"}, .output = output + "/" + name}, StepRegistry().parse(steps),
        {.memory = 768 * mebibyte, .threads = threads}, tuning, report);
    CHECK(report.threads == threads);
    return contents_of(output);
  };
  const std::map<std::string, std::string> alone = written(1, {});
  REQUIRE(alone.size() == (name.empty() ? 4 : 1));
  CHECK((written(64, {}) == alone));
  CHECK((written(16, {.cache_bytes = mebibyte}) == alone));
}

}  // namespace pointsweep::test
