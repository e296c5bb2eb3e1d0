#include "stream/input/row_expression.h"

#include <catch2/catch.hpp>
#include <cstdint>
#include <vector>

#include "core/base/hash.h"
#include "tests/support/file_runs.h"

namespace pointsweep::test {

TEST_CASE("a condition on bytes holds for the same rows, however many values they take") {
  const std::uint64_t kinds = GENERATE(1U, 2U, 19U, 64U, 65U, 256U);
  const std::uint64_t flags = GENERATE(1U, 2U, 4U, 200U);
  std::vector<std::vector<double>> rows;
  std::vector<std::uint8_t> expected;
  for (std::uint64_t row = 0; row < 1000; ++row) {
    const std::uint64_t kind = scramble(row) % kinds;
    const std::uint64_t flag = scramble(~row) % flags;
    rows.push_back({0, 0, 0, static_cast<double>(kind), static_cast<double>(flag)});
    expected.push_back(kind % 3 == 1 || flag > kind ? 1 : 0);
  }
  const Table table =
      table_of({{"x"}, {"y"}, {"z"}, {"kind", ScalarType::uint8}, {"flag", ScalarType::uint8}}, rows);
  std::vector<std::uint8_t> holds(rows.size());
  RowExpression("kind % 3 == 1 || flag > kind", table.schema)
      .test(0, table.rows.data(), rows.size(), holds.data());
  CHECK(holds == expected);
}

}  // namespace pointsweep::test
