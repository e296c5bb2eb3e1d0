#include <catch2/catch.hpp>

#include "tests/fuzz/target.h"
#include "tests/support/files.h"

namespace pointsweep::test {
namespace {

TEST_CASE("the fuzzers' saved cases are refused or read consistently") {
  for (const auto& entry :
       std::filesystem::recursive_directory_iterator(source_folder() / "tests/fuzz/cases")) {
    if (!entry.is_regular_file()) continue;
    INFO(entry.path());
    const fuzz::Exercise exercise = fuzz::find_target(entry.path().parent_path().filename().string());
    REQUIRE(exercise);
    const std::string bytes = read_file(entry.path());
    bool accepted = false;
    CHECK_NOTHROW(accepted = exercise(bytes));
    if (entry.path().filename().string().starts_with("valid-")) CHECK(accepted);
  }
}

}  // namespace
}  // namespace pointsweep::test
