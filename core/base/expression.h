#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "pointsweep/error.h"
#include "pointsweep/schema.h"

namespace pointsweep {

/// A column is named that does not exist, or an expression is malformed.
class ColumnError : public UsageError {
 public:
  using UsageError::UsageError;
};

/// The field that a user means: the one of that name, or else one that differs only in case and punctuation,
/// or else the one with its common name. Null if there is none.
const Field* find_spelled(std::span<const Field> fields, std::string_view spelling);

/// A formula on the columns of a point. Its values are doubles; true is 1, and 0 and NaN are false.
class Expression {
 public:
  /// Of brackets, calls and signs.
  static constexpr int deepest_nesting = 64;

  /// Something that the formula reads.
  struct Variable {
    enum class Kind : std::uint8_t { field, index, file, noise };

    Kind kind = Kind::field;
    Field field;            ///< Until the expression is bound, only its name as it was typed.
    std::size_t place = 0;  ///< In the text.
  };

  enum class Operation : std::uint8_t {
    constant,
    variable,
    is_in,
    negate,
    invert,
    abs,
    sqrt,
    floor,
    ceil,
    round,
    isnan,
    add,  // The first with two operands.
    subtract,
    multiply,
    divide,
    modulo,
    min,
    max,
    both,
    either,
    equal,  // The first comparison.
    unequal,
    less,
    at_most,
    greater,
    at_least
  };

  /// One move of a stack machine.
  struct Instruction {
    Operation operation = Operation::constant;
    std::size_t variable = 0;
    std::vector<double> numbers;  ///< The constant, or the members of a list in rising order.
  };

  /// A mistake is a ColumnError that shows the text with a mark under the place.
  explicit Expression(std::string_view text);

  /// The same formula with each variable one of `fields`, `index` or `file`. An unknown name is a ColumnError
  /// with a suggestion. A number that is compared with a field becomes the field's value of that decimal
  /// spelling, so that `z == 0.1` holds where a float or a scaled integer says 0.1.
  Expression bound(std::span<const Field> fields) const;
  /// Holds where both hold. Both are bound.
  static Expression both(Expression a, const Expression& b);

  const std::vector<Variable>& variables() const { return variables_; }
  bool reads(Variable::Kind kind) const;
  /// Whether it reads this field, whatever the case and punctuation.
  bool reads(std::string_view field) const;
  /// Whether its values are all true or false.
  bool is_condition() const;

  /// `columns` has `count` values for each variable. Thread-safe.
  void evaluate(std::span<const double* const> columns, std::size_t count, double* results) const;
  static bool is_true(double value) { return value < 0 || value > 0; }

 private:
  class Parser;

  [[noreturn]] void refuse(std::size_t place, std::string_view cause) const;
  /// Adds the instruction that reads it.
  void read(const Variable& variable);
  void append(const Expression& other);
  void match_decimals();

  std::string text_;
  std::vector<Variable> variables_;
  std::vector<Instruction> program_;
};

}  // namespace pointsweep
