#include "core/storage/blob_store.h"

#include <catch2/catch.hpp>
#include <random>

#include "tests/support/runtime.h"

namespace pointsweep {

TEST_CASE("blobs read back as they were put, in the cache and in scratch") {
  const std::uint64_t cache_bytes = GENERATE(as<std::uint64_t>{}, 0, 300 * kibibyte, unlimited_memory);
  test::TestRuntime env({.cache_bytes = cache_bytes});
  BlobStore& store = env.runtime.store;
  std::mt19937 random(1);
  std::vector<std::pair<Blob, std::vector<std::byte>>> held(20);
  std::uint64_t total = 0;
  for (int round = 0; round < 600; ++round) {
    auto& [blob, bytes] = held[random() % held.size()];
    const std::size_t offset = random() % (bytes.size() + 1);
    std::vector<std::byte> part(random() % (bytes.size() - offset + 1));
    store.read(blob, offset, part);
    REQUIRE(std::ranges::equal(part, std::span(bytes).subspan(offset, part.size())));
    store.erase(blob);
    bytes.resize(random() % (round % 8 == 0 ? 200'000 : 10'000));
    for (std::byte& byte : bytes) byte = static_cast<std::byte>(random());
    blob = store.put(bytes);
    total += bytes.size();
  }
  CHECK((store.peak_scratch_bytes() > 0) == (cache_bytes != unlimited_memory));
  CHECK(store.peak_scratch_bytes() < total / 4);
}

}  // namespace pointsweep
