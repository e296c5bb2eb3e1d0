#include "pointsweep/raster.h"

#include <tiffio.h>

#include <algorithm>
#include <atomic>
#include <catch2/catch.hpp>
#include <cerrno>
#include <memory>
#include <numeric>
#include <string>
#include <vector>

#include "stream/raster/geotiff_file.h"
#include "tests/support/clouds.h"
#include "tests/support/file_runs.h"

namespace pointsweep::test {
namespace {

TEST_CASE("a raster that might outgrow classic TIFF is a BigTIFF") {
  const std::uint64_t largest_classic = GENERATE(1000, 0xffffffff);
  TestRuntime test;
  Buffer<float> tile(grid::tile_cells, test.runtime.charge("a test"));
  std::iota(tile.begin(), tile.end(), -7.5F);
  auto layer = std::make_unique<raster::Layer>(512, 256, test.runtime);
  layer->tiles.put({0, 1}, tile);
  layer->tiles.close();
  OutputFile output(test.folder / "out.tif");
  raster::write_geotiff({{0, 0, 512, 256}, std::move(layer)}, 1, {}, output, test.runtime, largest_classic);
  output.commit();

  TIFFSetWarningHandler(nullptr);  // It does not know GeoTIFF's tags.
  const std::unique_ptr<TIFF, void (*)(TIFF*)> tiff(TIFFOpen((test.folder / "out.tif").c_str(), "r"),
                                                    TIFFClose);
  REQUIRE(tiff);
  CHECK((TIFFIsBigTIFF(tiff.get()) != 0) == (largest_classic == 1000));
  CHECK(TIFFNumberOfDirectories(tiff.get()) == 2);
  std::vector<float> found(tile.size());
  CHECK(TIFFReadTile(tiff.get(), found.data(), 256, 0, 0, 0) > 0);
  CHECK(std::ranges::equal(found, tile));
}

TEST_CASE("a raster appears whole or not at all, whichever write fails") {
  const TempFolder folder;
  const std::string output = folder / GENERATE("out.tif", "out.png");
  save(folder / "in.ply", Table::of(synthetic("torus", 500)));
  write_file(output, "old");
  const auto before = contents_of(folder.path());
  for (int failing = 0;; ++failing) {
    std::atomic<int> writes{0};
    const Interception interception(
        [&](std::string_view call) { return call.ends_with("write") && writes++ == failing ? ENOSPC : 0; });
    Report report;
    const std::string message = message_of<ResourceError>([&] {
      write_raster({.inputs = {folder / "in.ply"}, .output = output}, {.cell = 0.1}, {.threads = 1}, report);
    });
    if (writes <= failing) {
      CHECK(failing > 0);
      CHECK(read_file(output) != "old");
      break;
    }
    CHECK_FALSE(message.empty());
    CHECK((contents_of(folder.path()) == before));
  }
}

}  // namespace
}  // namespace pointsweep::test
