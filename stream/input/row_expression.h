#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string_view>

#include "core/base/expression.h"
#include "pointsweep/step.h"
#include "stream/input/rows.h"

namespace pointsweep {

/// The field in which rows carry `index` once others may have been removed or added. No file has this name.
inline constexpr std::string_view input_row_field = "\x01index";

/// An expression on rows of one schema. Thread-safe.
class RowExpression {
 public:
  /// A UsageError if the text is wrong or names no column. `files` outlives the result.
  RowExpression(std::string_view text, const Schema& schema, std::span<const FileStart> files = {});

  /// The condition for the rows that `where` (which may be empty) and `skips` leave; empty if that is all.
  /// What `where` names, of `withheld` and `noise`, is not skipped.
  static std::optional<RowExpression> choosing(std::string_view where, Skips skips, const Schema& schema,
                                               std::span<const FileStart> files = {});

  const Expression& expression() const { return expression_; }
  /// For `count` rows, of which the first has the number `first`.
  void evaluate(std::uint64_t first, const std::byte* rows, std::size_t count, double* results) const;
  /// The same as 1 for true and 0 for false.
  void test(std::uint64_t first, const std::byte* rows, std::size_t count, std::uint8_t* holds) const;

 private:
  /// False if the condition has too many cases.
  bool test_by_table(const std::byte* rows, std::size_t count, std::uint8_t* holds) const;
  void fetch(const Expression::Variable& variable, std::uint64_t first, const std::byte* rows,
             std::span<double> values) const;

  Expression expression_;
  std::size_t row_bytes_;
  std::optional<Field> input_row_;
  std::span<const FileStart> files_;
};

/// Those of `skips` that apply beside an expression, which may be empty.
struct SkipsInForce {
  SkipsInForce(Skips skips, std::string_view expression);

  bool withheld;
  bool noise;

  friend bool operator==(const SkipsInForce&, const SkipsInForce&) = default;
};

}  // namespace pointsweep
