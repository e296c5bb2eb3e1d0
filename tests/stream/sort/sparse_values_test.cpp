#include "stream/sort/sparse_values.h"

#include <catch2/catch.hpp>
#include <random>

#include "tests/support/runtime.h"

namespace pointsweep::test {

TEST_CASE("any slots of a sparse column come back as they were, from the cache and from scratch") {
  const std::size_t bytes = GENERATE(4, 7, 8, 12, 24);
  const std::uint32_t count = GENERATE(64, 65, 1000, 4096);
  const std::uint64_t cache = GENERATE(std::uint64_t{0}, mebibyte);
  TestRuntime test({.cache_bytes = cache});
  std::mt19937 random(count);
  // One byte sets a value apart from zero, wherever in it that byte is.
  std::vector<std::byte> values(count * bytes);
  for (std::uint32_t i = 0; i < count / 10; ++i) values[random() % values.size()] = std::byte{0x80};
  values.back() = std::byte{1};

  SparseValues sparse(test.runtime.store, test.runtime.charge("the test"));
  Blob blob = test.runtime.store.put(sparse.shortened(values, bytes));
  REQUIRE(blob.bytes < values.size() / 4);
  sparse.open(blob, count, bytes);
  for (int trial = 0; trial < 50; ++trial) {
    const auto first = static_cast<std::uint32_t>(trial == 0 ? 0 : random() % count);
    const auto taken = static_cast<std::uint32_t>(trial < 5 ? count - first : 1 + random() % (count - first));
    std::vector<std::byte> found(taken * bytes, std::byte{0xff});
    sparse.expand({first, taken}, found.data());
    CHECK(std::ranges::equal(found, std::span(values).subspan(first * bytes, taken * bytes)));
  }
  test.runtime.store.erase(blob);
}

TEST_CASE("a column of zeros takes no room, and a dense one stays as it is") {
  TestRuntime test(Tuning{});
  SparseValues sparse(test.runtime.store, test.runtime.charge("the test"));
  const std::vector<std::byte> zeros(800);
  CHECK(sparse.shortened(zeros, 8).empty());
  std::vector<std::byte> dense(800, std::byte{1});
  CHECK(sparse.shortened(dense, 8).data() == dense.data());
  // Zero just where it is sampled: the bits would only add to it.
  dense.assign(4 * 32 * 64, std::byte{1});
  for (std::size_t i = 0; i < 32; ++i) std::fill_n(&dense[i * 64 * 4], 4, std::byte{});
  CHECK(sparse.shortened(dense, 4).data() == dense.data());
}

}  // namespace pointsweep::test
