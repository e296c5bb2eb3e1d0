#include "core/base/expression.h"

#include <catch2/catch.hpp>
#include <cmath>
#include <map>

namespace pointsweep::test {
namespace {

const std::vector<Field> fields{{"x", ScalarType::float32},
                                {"y", ScalarType::int32, 0.01, 0},
                                {"z", ScalarType::float64},
                                {"return_number", ScalarType::uint8},
                                {"classification", ScalarType::uint8},
                                {"Echo (dB)"},
                                {"höhe"},
                                {"noise"}};

double value_of(const std::string& text, const std::map<std::string, double>& values = {}) {
  const Expression expression = Expression(text).bound(fields);
  std::vector<const double*> columns;
  for (const auto& variable : expression.variables()) columns.push_back(&values.at(variable.field.name));
  double result = 0;
  expression.evaluate(columns, 1, &result);
  return result;
}

std::string mistake_in(const std::string& text) {
  try {
    Expression(text).bound(fields);
  } catch (const ColumnError& error) {
    return error.what();
  }
  return "accepted";
}

TEST_CASE("expressions follow the usual precedence") {
  const auto [text, value] =
      GENERATE(table<std::string, double>({{"1 + 2 * 3", 7},
                                           {"(1 + 2) * 3", 9},
                                           {"10 - 4 - 3", 3},
                                           {"24 / 4 / 2", 3},
                                           {"- -2 * -(1 + 1)", -4},
                                           {"7 % 3", 1},
                                           {"-7 % 3", 2},
                                           {"7.5 % 2", 1.5},
                                           {"4503599627370495 % 10", 5},
                                           {"1e3 + .5", 1000.5},
                                           {"true || false && false", 1},
                                           {"not 1 == 2", 1},
                                           {"!1 == 2", 0},
                                           {"NOT true OR True", 1},
                                           {"1 + 1 in (9, 2, -1)", 1},
                                           {"-1 not in (9, -1)", 0},
                                           {"2 <= 2 && 2 >= 2 && 1 != 2", 1},
                                           {"2 < 2 or 2 > 2", 0},
                                           {"min(3, 1, 2) + max(3, 4)", 5},
                                           {"abs(-2) + sqrt(9)", 5},
                                           {"floor(-1.5) * ceil(2.5) + round(0.6)", -5},
                                           {"isnan(min(1, 0 / 0))", 1},
                                           {"0 / 0 || 0 / 0 in (1) || 0 / 0 == 0 / 0", 0}}));
  CAPTURE(text);
  CHECK(value_of(text) == value);
}

TEST_CASE("columns are found in other spellings") {
  CHECK(value_of("ReturnNumber + Z", {{"return_number", 2}, {"z", 0.5}}) == 2.5);
  CHECK(value_of("\"Echo (dB)\" * höhe", {{"Echo (dB)", 2}, {"höhe", 3}}) == 6);
  CHECK(value_of("noise", {{"classification", 18}}) == 1);
  CHECK(value_of("noise", {{"classification", 2}}) == 0);
  CHECK(value_of("\"noise\"", {{"noise", 40}}) == 40);
}

TEST_CASE("a column equals the decimal that it is written as") {
  const double scaled = 84908770 * 0.01;
  REQUIRE(scaled != 849087.7);
  CHECK(value_of("y == 849087.7 && 849087.7 >= y && y in (849087.7)", {{"y", scaled}}) == 1);
  CHECK(value_of("y > 849087.699", {{"y", scaled}}) == 1);
  CHECK(value_of("x <= 0.1", {{"x", 0.1F}}) == 1);
  CHECK(value_of("x > 0.1000000001", {{"x", 0.1F}}) == 1);
  CHECK(value_of("z > 0.1", {{"z", 0.1F}}) == 1);
}

TEST_CASE("a long batch has each point's own value") {
  std::vector<double> z(1000);
  for (std::size_t i = 0; i < z.size(); ++i) z[i] = static_cast<double>(i) / 8;
  std::vector<double> results(z.size());
  Expression("z * (1 + z * (2 + z)) - z % 3")
      .evaluate(std::vector<const double*>{z.data()}, z.size(), results.data());
  for (double& value : z) value = value * (1 + value * (2 + value)) - std::fmod(value, 3);
  CHECK(results == z);
}

TEST_CASE("a mistake is named and marked") {
  using Catch::Contains;
  using Catch::EndsWith;
  CHECK_THAT(mistake_in("höhe > 1 && clasification == 2"),
             Contains("did you mean 'classification'") &&
                 EndsWith("\n  höhe > 1 && clasification == 2\n              ^"));
  CHECK_THAT(mistake_in("z >"), EndsWith("\n  z >\n     ^"));
  const auto [text, cause] = GENERATE(table<std::string, std::string>({{"z = 2", "=="},
                                                                       {"z & x", "&&"},
                                                                       {"1 < z < 5", "do not chain"},
                                                                       {"z > 1,5", "operator"},
                                                                       {"(z", "closing bracket"},
                                                                       {"2z", "no number"},
                                                                       {"1e999", "out of range"},
                                                                       {"sqr(z)", "sqrt"},
                                                                       {"min(z)", "two values"},
                                                                       {"abs(z, x)", "one value"},
                                                                       {"z in 2", "list"},
                                                                       {"\"z", "not closed"},
                                                                       {"", "expected"}}));
  CHECK_THAT(mistake_in(text), Contains(cause));
}

TEST_CASE("nesting is limited and length is not") {
  const auto nested = [](int depth) { return std::string(depth, '(') + "1" + std::string(depth, ')'); };
  CHECK(value_of(nested(Expression::deepest_nesting)) == 1);
  CHECK_THAT(mistake_in(nested(Expression::deepest_nesting + 1)), Catch::Contains("deeper than 64"));
  CHECK(mistake_in(std::string(100000, '-')).size() < 300);
  std::string sum = "0";
  for (int i = 0; i < 50000; ++i) sum += "+1";
  CHECK(value_of(sum) == 50000);
}

}  // namespace
}  // namespace pointsweep::test
