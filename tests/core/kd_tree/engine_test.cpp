#include "core/kd_tree/engine.h"

#include <catch2/catch.hpp>

#include "core/storage/record_writer.h"
#include "tests/core/kd_tree/hostile_clouds.h"
#include "tests/support/runtime.h"

namespace pointsweep::test {
namespace {

using Lists = std::vector<std::vector<std::uint32_t>>;

/// The points, last first, each with its index as the value of every payload column.
std::unique_ptr<Cloud> load_cloud(Engine& engine, Runtime& runtime, const std::vector<Vec3>& points,
                                  const Columns& payload = {}) {
  const PointLayout layout{.payload = payload};
  Spool records(runtime, layout.record_bytes());
  RecordWriter writer(records, runtime.charge("the test"));
  for (std::uint64_t i = points.size(); i-- > 0;) {
    std::byte* record = writer.next();
    layout.set(record, points[i], i);
    for (std::size_t at = layout.payload_offset(); at < layout.record_bytes(); at += sizeof i)
      store(record + at, i);
  }
  writer.flush();
  return engine.load(records, layout);
}

/// Writes each point's neighbours, named by their values in `names`, to its row of `lists`.
Pass list_neighbors(const Neighborhood& neighborhood, Column<std::uint64_t> names, Lists& lists) {
  return {neighborhood, {names}, {index_column}, {}, [names, &lists](const Batch& batch) {
            for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
              for (const std::uint32_t j : batch.neighbors(i)) {
                lists[batch.in(index_column)[i]].push_back(static_cast<std::uint32_t>(batch.in(names)[j]));
              }
            }
          }};
}

Lists brute_force_lists(const std::vector<Vec3>& points, const Neighborhood& neighborhood) {
  Lists lists;
  for (std::size_t i = 0; i < points.size(); ++i)
    lists.push_back(brute_force_neighbors(points, i, neighborhood));
  return lists;
}

}  // namespace

TEST_CASE("the kd-tree engine gives every pass the neighbours of brute force") {
  const char* name = GENERATE("torus", "birds", "zeros", "utm", "grid", "powers", "holes");
  const std::vector<Vec3> points = hostile_cloud(name, 1500);
  const std::array<Neighborhood, 3> wanted{{{.k = 5}, {.k = 16}, {.k = 0, .radius = 0.2}}};
  const std::array expected{brute_force_lists(points, wanted[0]), brute_force_lists(points, wanted[1]),
                            brute_force_lists(points, wanted[2])};
  for (const SplitRule rule : all_rules) {
    CAPTURE(name, static_cast<int>(rule));
    TestRuntime test({.tile_points = 200, .batch_entries = 1000});
    const auto engine = make_kd_tree_engine(test.runtime, rule);
    const auto payload = Column<std::uint64_t>::create();
    const auto cloud = load_cloud(*engine, test.runtime, points, {payload});
    std::vector<Lists> found(3, Lists(points.size()));
    for (std::size_t i = 0; i < 3; ++i) {
      cloud->enqueue(list_neighbors(wanted[i], i == 1 ? payload : index_column, found[i]));
    }
    cloud->finish();
    for (std::size_t i = 0; i < 3; ++i) CHECK((found[i] == expected[i]));
    CHECK(test.report.searches == 2);
    CHECK(test.report.peak_active_points == cloud->size());
    CHECK(test.report.tiles >= cloud->size() / 200);
  }
}

TEST_CASE("the kd-tree engine delivers messages by location") {
  const std::vector<Vec3> points = synthetic("torus", 1000);
  const Neighborhood neighborhood{.k = 4};
  std::vector<std::uint64_t> expected(points.size(), 7);
  for (const auto& list : brute_force_lists(points, neighborhood)) {
    for (const std::uint32_t j : list) ++expected[j];
  }

  TestRuntime test({.tile_points = 100});
  const auto engine = make_kd_tree_engine(test.runtime, SplitRule::widest_median);
  const auto cloud = load_cloud(*engine, test.runtime, points);
  Spool messages(test.runtime, 16);
  cloud->enqueue({neighborhood, {location_column}, {}, {}, [&](const Batch& batch) {
                    std::vector<std::uint64_t> words;
                    for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
                      for (const std::uint32_t j : batch.neighbors(i)) {
                        words.insert(words.end(), {batch.in(location_column)[j], 1});
                      }
                    }
                    messages.append(std::as_bytes(std::span(words)));
                  }});
  cloud->flush({});
  const auto received = Column<std::uint64_t>::create();
  const std::uint64_t initial = 7;
  cloud->deliver(messages, received, std::as_bytes(std::span(&initial, 1)),
                 [](std::byte* value, const std::byte* message) {
                   store(value, load<std::uint64_t>(value) + load<std::uint64_t>(message));
                 });
  std::vector<std::uint64_t> found(points.size());
  cloud->enqueue({.reads_own = {received, index_column}, .compute = [&](const Batch& batch) {
                    for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
                      found[batch.in(index_column)[i]] = batch.in(received)[i];
                    }
                  }});
  cloud->finish();
  CHECK(found == expected);
}

TEST_CASE("the kd-tree engine refuses a sweep that cannot fit before it computes anything") {
  TestRuntime test;
  const auto engine = make_kd_tree_engine(test.runtime, SplitRule::closest_to_middle);
  const auto cloud = load_cloud(*engine, test.runtime, synthetic("torus", 20'000));
  for (int i = 0; i < 2; ++i) {
    cloud->enqueue(
        {.neighborhood = Neighborhood{.k = 1000}, .compute = [](const Batch&) { ensure(false, "ran"); }});
  }
  CHECK_THROWS_WITH(cloud->finish(), Catch::Contains("20000 points") && Catch::Contains("--memory"));
}

}  // namespace pointsweep::test
