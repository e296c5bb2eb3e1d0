#include <array>
#include <cmath>
#include <limits>

#include "core/base/expression.h"
#include "tests/fuzz/target.h"

namespace pointsweep::fuzz {
namespace {

/// What is accepted gives a point the same value alone as in a batch.
bool exercise_expression(std::string_view text) {
  const std::array<Field, 4> fields{{{"x"},
                                     {"z", ScalarType::int32, 0.01, 500},
                                     {"classification", ScalarType::uint8},
                                     {"Echo width", ScalarType::float64}}};
  try {
    const Expression expression = Expression(text).bound(fields);
    const std::array values{0.0, -2.5, 7.0, 1e300, std::numeric_limits<double>::quiet_NaN()};
    std::vector<const double*> columns(expression.variables().size(), values.data());
    std::array<double, values.size()> results{};
    expression.evaluate(columns, values.size(), results.data());
    for (const double result : results) {
      double alone = 0;
      expression.evaluate(columns, 1, &alone);
      ensure(alone == result || (std::isnan(alone) && std::isnan(result)), "a value depends on its batch");
      ensure(!expression.is_condition() || result == 0 || result == 1,
             "a condition is neither true nor false");
      for (const double*& column : columns) ++column;
    }
    return true;
  } catch (const ColumnError& error) {
    ensure(std::string_view(error.what()).ends_with('^'), "a mistake is not marked");
    return false;
  }
}

const Target expression_target("expression", exercise_expression);

}  // namespace
}  // namespace pointsweep::fuzz
