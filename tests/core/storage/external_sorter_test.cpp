#include "core/storage/external_sorter.h"

#include <catch2/catch.hpp>
#include <thread>

#include "core/base/hash.h"
#include "tests/support/runtime.h"

namespace pointsweep {
namespace {

struct Entry {
  std::uint32_t key, high, low;  // Twelve bytes divide no block size.
  // NOLINTNEXTLINE(modernize-use-nullptr): clang-tidy 14 mistakes the 0 of the generated comparison.
  friend auto operator<=>(const Entry&, const Entry&) = default;
};

std::vector<Entry> random_entries(std::uint32_t count) {
  std::vector<Entry> entries;
  for (std::uint32_t i = 0; i < count; ++i) {
    entries.push_back({static_cast<std::uint32_t>(scramble(i) % 1000), i % 3, i / 7});
  }
  return entries;
}

std::vector<Entry> drain(ExternalSorter<Entry>& sorter) {
  std::vector<Entry> entries;
  for (; sorter.peek() != nullptr; sorter.pop()) entries.push_back(*sorter.peek());
  return entries;
}

}  // namespace

TEST_CASE("the external sorter agrees with std::sort through several merge levels") {
  const std::uint32_t count = GENERATE(0, 1, 100, 101, 20'000);
  test::TestRuntime env({.bucket_points = 100, .fan_out = 3, .cache_bytes = 0});
  std::vector<Entry> entries = random_entries(count);
  ExternalSorter<Entry> sorter(env.runtime, mebibyte);
  std::thread other([&] { sorter.add(std::span(entries).first(count / 2)); });
  for (std::uint32_t i = count / 2; i < count; ++i) sorter.add(entries[i]);
  other.join();
  CHECK(sorter.size() == count);
  std::ranges::sort(entries);
  CHECK((drain(sorter) == entries));
  CHECK(sorter.peek() == nullptr);
  if (count == 20'000) CHECK(env.report.sort_levels == 5);  // 3^4 < 200 runs <= 3^5
}

TEST_CASE("the external sorter keeps to its memory and reuses its scratch space") {
  test::TestRuntime env({.cache_bytes = 0});
  MemoryBudget& memory = env.runtime.memory;
  const Reservation rest(memory, memory.available() + memory.cache_share() - 1100 * kibibyte, "the rest");
  std::vector<Entry> entries = random_entries(1'200'000);
  ExternalSorter<Entry> sorter(env.runtime, mebibyte);
  sorter.add(entries);
  std::ranges::sort(entries);
  CHECK((drain(sorter) == entries));
  CHECK(env.report.sort_levels == 2);
  CHECK(env.runtime.store.peak_scratch_bytes() < entries.size() * sizeof(Entry) * 6 / 5);
}

}  // namespace pointsweep
