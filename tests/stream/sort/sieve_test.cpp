#include <catch2/catch.hpp>
#include <numeric>

#include "core/storage/record_writer.h"
#include "stream/sweep/engine.h"
#include "tests/support/clouds.h"
#include "tests/support/runtime.h"

namespace pointsweep::test {

TEST_CASE("after a removal, the survivors have their values and the neighbours of brute force") {
  const std::string shape = GENERATE("terrain", "birds", "zeros");
  // Every nth point goes, and so does a strip that takes whole tiles with it.
  const std::uint64_t every = GENERATE(2, 10, 5000);
  const std::uint64_t cache = GENERATE(std::uint64_t{0}, 64 * mebibyte);
  CAPTURE(shape, every, cache);
  const std::vector<Vec3> points = synthetic(shape, 4000);
  std::vector<double> xs;
  xs.reserve(points.size());
  for (const Vec3& point : points) xs.push_back(point.x);
  std::ranges::sort(xs);
  const auto stays = [&](std::uint64_t i) { return i % every != 1 && points[i].x <= xs[3600]; };
  const auto value_of = [](std::uint64_t i) { return i % 9 == 0 ? i : 0; };

  TestRuntime test({.tile_points = 100, .cache_bytes = cache});
  const PointLayout layout;
  Spool records(test.runtime, layout.record_bytes());
  RecordWriter writer(records, test.runtime.charge("the test"));
  for (std::size_t i = 0; i < points.size(); ++i) layout.set(writer.next(), points[i], i);
  writer.flush();
  const auto engine = make_sweep_engine(test.runtime, 0);
  const auto cloud = engine->load(records, layout);
  const auto keep = Column<std::uint8_t>::create();
  const auto value = Column<std::uint64_t>::create();
  cloud->enqueue({.reads_own = {index_column}, .writes = {keep, value}, .compute = [&](const Batch& batch) {
                    for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
                      batch.out(keep)[i] = stays(batch.in(index_column)[i]) ? 1 : 0;
                      batch.out(value)[i] = value_of(batch.in(index_column)[i]);
                    }
                  }});
  test.report.sort_levels = 0;
  const auto child = cloud->derive_and_finish({.keep = keep, .carried = {value}});
  CHECK((test.report.sort_levels > 0) == (every == 2));

  std::vector<std::vector<std::uint64_t>> found(points.size());  // Index and value of each neighbour.
  child->enqueue(
      {.neighborhood = Neighborhood{}, .reads = {index_column, value}, .compute = [&](const Batch& batch) {
         const std::uint64_t* indices = batch.in(index_column);
         for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
           for (const std::uint32_t j : batch.neighbors(i))
             found[indices[i]].insert(found[indices[i]].end(), {indices[j], batch.in(value)[j]});
         }
       }});
  const std::uint64_t size = child->size();
  child->finish();

  std::vector<std::uint64_t> left(points.size());
  std::iota(left.begin(), left.end(), 0);
  std::erase_if(left, std::not_fn(stays));
  std::vector<Vec3> survivors;
  survivors.reserve(left.size());
  for (const std::uint64_t i : left) survivors.push_back(points[i]);
  CHECK(size == left.size());
  std::size_t wrong = 0;
  for (std::size_t i = 0; i < left.size(); i += 7) {
    std::vector<std::uint64_t> expected;
    for (const std::uint32_t j : brute_force_neighbors(survivors, i, {}))
      expected.insert(expected.end(), {left[j], value_of(left[j])});
    wrong += found[left[i]] != expected ? 1 : 0;
  }
  CHECK(wrong == 0);
}

}  // namespace pointsweep::test
