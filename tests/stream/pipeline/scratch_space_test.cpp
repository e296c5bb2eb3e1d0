#include <algorithm>
#include <catch2/catch.hpp>
#include <random>

#include "core/base/scalar.h"
#include "pointsweep/steps.h"
#include "stream/api/tuned_run.h"
#include "stream/sort/distributor.h"
#include "tests/support/clouds.h"
#include "tests/support/file_runs.h"

namespace pointsweep {
namespace {

constexpr std::uint64_t total_bytes = 128 * mebibyte;
constexpr std::uint32_t pile_count = 16;
using Record = std::array<std::uint64_t, 32>;

std::array<std::atomic<bool>, 1024> is_scratch;  // By descriptor.
std::atomic<std::uint64_t> bytes_read{0};

/// Piles that were filled at once, in chunks of a few pages, all of which went to scratch.
struct PilesOnDisk {
  explicit PilesOnDisk(int discard_error = 0)
      : interception([this, discard_error](std::string_view call) {
          if (call != "fallocate") return 0;
          ++discards;
          return discard_error;
        }) {
    std::ranges::fill(is_scratch, false);
    system_calls().pwrite = [](int file, const void* from, std::size_t bytes, off_t offset) {
      is_scratch.at(file) = true;
      return test::Interception::real().pwrite(file, from, bytes, offset);
    };
    Distributor distributor(env.runtime, sizeof(Record), pile_count, 512 * kibibyte, total_bytes,
                            BlobStore::Use::bulk);
    {
      const auto lane = distributor.lane();
      std::mt19937 random(1);
      for (std::uint64_t i = 0; i < total_bytes / sizeof(Record); ++i) {
        const std::uint32_t pile = random() % pile_count;
        store(lane->next(pile), Record{i});
        sums[pile] += i;
      }
    }
    piles = distributor.finish();
  }

  void consume(std::uint32_t pile) {
    std::uint64_t sum = 0;
    std::vector<Record> records;
    for (std::uint64_t first = 0; first < piles[pile]->size(); first += records.size()) {
      records.resize(std::min<std::uint64_t>(500, piles[pile]->size() - first));
      piles[pile]->read(first, std::as_writable_bytes(std::span(records)));
      piles[pile]->consume(first, records.size());
      for (const Record& record : records) sum += record[0];
    }
    CHECK(sum == sums[pile]);
  }

  /// As the file system tells it.
  static std::uint64_t bytes_on_disk() {
    std::uint64_t bytes = 0;
    for (std::size_t file = 0; file < is_scratch.size(); ++file) {
      struct stat status {};
      if (is_scratch[file]) REQUIRE(fstat(static_cast<int>(file), &status) == 0);
      bytes += static_cast<std::uint64_t>(status.st_blocks) * 512;
    }
    return bytes;
  }

  std::atomic<std::uint64_t> discards{0};
  test::Interception interception;
  test::TestRuntime env{{.cache_bytes = 0}};
  std::array<std::uint64_t, pile_count> sums{};
  Distributor::Piles piles;
};

}  // namespace

TEST_CASE("scratch goes back to the file system as it is consumed, in long pieces") {
  constexpr std::uint64_t reserve = 18 * mebibyte;
  PilesOnDisk disk;
  CHECK(PilesOnDisk::bytes_on_disk() >= total_bytes);
  CHECK(disk.env.runtime.store.peak_scratch_bytes() < total_bytes * 21 / 20);
  for (std::uint32_t pile = 0; pile < pile_count; ++pile) {
    disk.consume(pile);
    const std::uint64_t left = total_bytes / pile_count * (pile_count - 1 - pile);
    CHECK(PilesOnDisk::bytes_on_disk() < left * 21 / 20 + reserve);
  }
  CHECK(disk.discards < total_bytes / (512 * kibibyte));
}

TEST_CASE("a sweep whose window fits the cache reads each tile from scratch once") {
  const Table points = Table::of(test::synthetic("terrain", 300000));
  const test::Interception interception;
  system_calls().pread = [](int file, void* into, std::size_t bytes, off_t offset) {
    bytes_read += bytes;
    return test::Interception::real().pread(file, into, bytes, offset);
  };
  Report report;
  run(points, StepRegistry().parse({"normals"}), {}, {.tile_points = 1024, .cache_bytes = 4 * mebibyte},
      report);
  // A point takes 28 bytes in a pile, 32 in a tile, and 16 as a result. Read in pieces, it is 180 in all.
  CHECK(bytes_read > 28 * points.size());
  CHECK(bytes_read < 90 * points.size());
}

TEST_CASE("a file system that cannot take scratch back is asked once") {
  PilesOnDisk disk(EOPNOTSUPP);
  for (std::uint32_t pile = 0; pile < pile_count; ++pile) disk.consume(pile);
  CHECK(disk.discards == 1);
}

}  // namespace pointsweep
