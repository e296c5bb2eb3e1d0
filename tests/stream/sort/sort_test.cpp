#include <catch2/catch.hpp>
#include <random>

#include "core/storage/record_writer.h"
#include "stream/sort/key_sorter.h"
#include "stream/sort/spatial_sort.h"
#include "stream/sweep/engine.h"
#include "stream/sweep/tile_reader.h"
#include "tests/support/clouds.h"
#include "tests/support/runtime.h"

namespace pointsweep::test {
namespace {

using Pairs = std::vector<std::pair<std::uint64_t, std::uint64_t>>;

/// Sends (key, value) pairs through a sorter, and returns them as its ranges give them back.
Pairs sorted_by_key(const Pairs& pairs, std::uint64_t keys, Runtime& runtime) {
  KeySorter sorter(runtime, keys, pairs.size(), sizeof(std::uint64_t), 1);
  for (const auto& [key, value] : pairs) store(KeySorter::Writer(sorter).next(key), value);
  Pairs result;
  std::uint64_t next_key = 0;
  bool has_gap = false;
  sorter.drain([&](const KeySorter::Range& range, std::span<std::byte>) -> KeySorter::Finish {
    Pairs found;
    range.read(runtime.charge("the test"),
               [&](std::span<const std::uint32_t> places, const std::byte* values, std::size_t stride) {
                 for (std::size_t i = 0; i < places.size(); ++i) {
                   found.emplace_back(range.first() + places[i], load<std::uint64_t>(values + i * stride));
                 }
               });
    std::ranges::sort(found);
    return [&, found, first = range.first(), count = range.keys()] {
      has_gap = has_gap || first != std::exchange(next_key, first + count);
      result.insert(result.end(), found.begin(), found.end());
    };
  });
  CHECK(!has_gap);
  CHECK(next_key == keys);
  return result;
}

}  // namespace

TEST_CASE("the key sorter restores order in several levels, and past 2^32 keys") {
  const auto [keys, range] = GENERATE(
      std::pair<std::uint64_t, std::uint32_t>{1, 0}, std::pair<std::uint64_t, std::uint32_t>{5000, 64},
      std::pair<std::uint64_t, std::uint32_t>{(std::uint64_t{5} << 32) + 7, 1 << 24});
  TestRuntime test({.bucket_points = range, .fan_out = 3, .cache_bytes = 0});
  std::mt19937_64 random(keys);
  Pairs pairs{{0, 1}, {keys - 1, 2}};
  while (pairs.size() < 3000) pairs.emplace_back(random() % keys, random());
  const Pairs result = sorted_by_key(pairs, keys, test.runtime);
  std::ranges::sort(pairs);
  CHECK((result == pairs));
  CHECK((test.report.sort_levels > 2) == (keys > 1));
}

TEST_CASE("a tile's nearness bounds its points' distances, and on a surface it does so closely") {
  const std::string shape = GENERATE("terrain", "station", "birds", "zeros", "lattice");
  const std::vector<Vec3> points = synthetic(shape, 12000);
  TestRuntime test({.tile_points = 2000});
  const PointLayout layout;
  Spool records(test.runtime, layout.record_bytes());
  RecordWriter writer(records, test.runtime.charge("the test"));
  for (std::size_t i = 0; i < points.size(); ++i) layout.set(writer.next(), points[i], i);
  writer.flush();

  const auto tiles = sort_into_tiles(records, layout, test.runtime);
  NearPoints near(*tiles, test.runtime);
  const TileReader reader(*tiles, near, {}, 0, test.runtime);
  for (std::uint32_t number = 0; number < tiles->directory().size(); ++number) {
    const Tile& tile = tiles->directory()[number];
    std::vector<Vec3> own(tile.count);
    reader.read_points(number, std::array{SlotRange{0, static_cast<std::uint32_t>(own.size())}}, own.data(),
                       nullptr);
    const auto has_enough = [&](const Vec3& p) {
      return std::ranges::count_if(own, [&](const Vec3& q) {
               return squared_distance(p, q) <= tile.squared_nearness;
             }) > Tile::near_count;
    };
    CHECK((own.size() > Tile::near_count ? std::ranges::all_of(own, has_enough)
                                         : tile.squared_nearness == infinity));
    if (shape == "terrain" && tile.count > 1000)
      CHECK(tile.squared_nearness < squared_span(tile.box, tile.box) / 3);
  }
}

TEST_CASE("positions on an integer grid come out of the sort as their doubles, and absent ones not at all") {
  const IntegerGrid grid{{0.001, 0.25, 1e-7}, {500000.5, -3, 0}};
  const PointLayout layout{.short_indices = GENERATE(false, true), .grid = grid};
  TestRuntime test({.tile_points = 100, .bucket_points = 400, .fan_out = 3});
  Spool records(test.runtime, layout.record_bytes());
  RecordWriter writer(records, test.runtime.charge("the test"));
  std::vector<Vec3> points;
  for (std::int32_t i = 0; i < 3000; ++i) {
    const double x = i == 0 ? INT32_MIN : i == 1 ? INT32_MAX : i * 7919 % 1000;
    points.push_back({x * 0.001 + 500000.5, (i % 40) * 0.25 - 3, i % 10 == 9 ? infinity : i * 1e-7});
    layout.set(writer.next(), points.back(), i);
  }
  writer.flush();
  CHECK(layout.position_bytes() == 12);

  const auto engine = make_sweep_engine(test.runtime, 0);
  const auto cloud = engine->load(records, layout);
  std::vector<Vec3> found(points.size(), Vec3{0, 0, infinity});
  cloud->enqueue({.reads_own = {anchor_column, index_column}, .compute = [&](const Batch& batch) {
                    for (std::uint32_t i = batch.first(); i < batch.last(); ++i)
                      found[batch.in(index_column)[i]] = batch.in(anchor_column)[i];
                  }});
  CHECK(cloud->size() == 2700);
  cloud->finish();
  const auto agree = [](const Vec3& a, const Vec3& b) { return is_finite(a) ? a == b : !is_finite(b); };
  CHECK(std::ranges::equal(points, found, agree));
}

TEST_CASE("indices past 2^32 survive the sort and break ties in the sweep") {
  const std::vector<Vec3> points = synthetic("zeros", 3000);
  // The lower halves fall, so a truncated index would reverse every tie.
  constexpr std::uint64_t stride = (std::uint64_t{1} << 32) - 1;
  TestRuntime test({.tile_points = 100, .bucket_points = 400, .fan_out = 3});
  const PointLayout layout{.float_positions = true};
  Spool records(test.runtime, layout.record_bytes());
  RecordWriter writer(records, test.runtime.charge("the test"));
  for (std::size_t i = 0; i < points.size(); ++i) layout.set(writer.next(), points[i], i * stride);
  writer.flush();

  const auto engine = make_sweep_engine(test.runtime, 0);
  const auto cloud = engine->load(records, layout);
  std::vector<std::vector<std::uint32_t>> lists(points.size());
  cloud->enqueue(
      {.neighborhood = Neighborhood{}, .reads = {index_column}, .compute = [&](const Batch& batch) {
         const std::uint64_t* indices = batch.in(index_column);
         for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
           for (const std::uint32_t j : batch.neighbors(i)) {
             lists[indices[i] / stride].push_back(static_cast<std::uint32_t>(indices[j] / stride));
           }
         }
       }});
  cloud->finish();
  std::size_t wrong = 0;
  for (std::size_t i = 0; i < points.size(); i += 7)
    wrong += lists[i] != brute_force_neighbors(points, i, {}) ? 1 : 0;
  CHECK(wrong == 0);
}

}  // namespace pointsweep::test
