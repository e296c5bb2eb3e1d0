// libFuzzer's entry points, for the target that FUZZ_TARGET names.

#include <algorithm>
#include <cstdint>
#include <cstdio>
#include <cstdlib>

#include "stream/formats/e57/paged_file.h"
#include "tests/fuzz/target.h"

namespace {

pointsweep::fuzz::Exercise chosen;
bool is_e57 = false;

}  // namespace

extern "C" int LLVMFuzzerInitialize(int* /*count*/, char*** /*arguments*/) {
  const char* const name = std::getenv("FUZZ_TARGET");
  if (name != nullptr) chosen = pointsweep::fuzz::find_target(name);
  if (!chosen) {
    std::fputs("FUZZ_TARGET must name a folder of tests/fuzz/cases\n", stderr);
    std::exit(2);
  }
  is_e57 = std::string_view(name) == "e57";
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  chosen({reinterpret_cast<const char*>(data), size});
  return 0;
}

extern "C" std::size_t LLVMFuzzerMutate(std::uint8_t* data, std::size_t size, std::size_t most);

/// An E57 file keeps whole pages and gets new checksums, or no change would get past them.
extern "C" std::size_t LLVMFuzzerCustomMutator(std::uint8_t* data, std::size_t size, std::size_t most,
                                               unsigned /*seed*/) {
  using namespace pointsweep;
  const std::size_t mutated = LLVMFuzzerMutate(data, size, most);
  if (!is_e57) return mutated;
  size = std::max(size, mutated);
  auto* bytes = reinterpret_cast<std::byte*>(data);
  for (std::size_t at = 0; at + e57::page_bytes <= size; at += e57::page_bytes) {
    store(bytes + at + e57::payload_bytes, e57::page_checksum(bytes + at));
  }
  return size;
}
