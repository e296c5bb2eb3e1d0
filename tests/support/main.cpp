#define CATCH_CONFIG_RUNNER
#include <catch2/catch.hpp>

#include "tests/support/skip.h"

namespace {
bool has_skipped = false;
}

void pointsweep::test::skip(const std::string& reason) {
  WARN("skipped: " << reason);
  has_skipped = true;
}

int main(int count, char** arguments) {
  constexpr int skipped = 77;  // What tests/CMakeLists.txt tells CTest.
  if (Catch::Session().run(count, arguments) != 0) return 1;
  return has_skipped ? skipped : 0;
}
