#include "core/base/expression.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/base/common_names.h"
#include "core/base/spelling.h"
#include "core/base/words.h"

namespace pointsweep {
namespace {

/// The field's value that is written as `number`, or else the number itself.
double as_stored(double number, const Field& field) {
  const double stored = field.rounded(number);
  if (!std::isfinite(stored)) return number;
  if (field.is_scaled()) {
    const double rounding = 4 * std::numeric_limits<double>::epsilon();
    return std::abs(stored - number) <= rounding * (std::abs(number) + std::abs(field.offset)) ? stored
                                                                                               : number;
  }
  const bool is_float = field.type == ScalarType::float32;
  return is_float && fmt::format("{}", static_cast<float>(stored)) == fmt::format("{}", number) ? stored
                                                                                                : number;
}

}  // namespace

const Field* find_spelled(std::span<const Field> fields, std::string_view spelling) {
  auto found = std::ranges::find(fields, spelling, &Field::name);
  if (found == fields.end()) {
    found = std::ranges::find(fields, squeezed(spelling),
                              [](const Field& field) { return squeezed(field.name); });
  }
  if (found == fields.end())
    found = std::ranges::find(fields, common_name(spelling).value_or(spelling), &Field::name);
  return found == fields.end() ? nullptr : &*found;
}

void Expression::read(const Variable& variable) {
  auto known = std::ranges::find_if(variables_, [&](const Variable& other) {
    return other.kind == variable.kind && other.field.name == variable.field.name;
  });
  if (known == variables_.end()) known = variables_.insert(known, variable);
  program_.push_back({Operation::variable, static_cast<std::size_t>(known - variables_.begin())});
}

void Expression::append(const Expression& other) {
  for (const Instruction& instruction : other.program_) {
    if (instruction.operation == Operation::variable) {
      read(other.variables_[instruction.variable]);
    } else {
      program_.push_back(instruction);
    }
  }
}

Expression Expression::both(Expression a, const Expression& b) {
  a.append(b);
  a.program_.push_back({Operation::both});
  return a;
}

Expression Expression::bound(std::span<const Field> fields) const {
  Expression result = *this;
  result.variables_.clear();
  result.program_.clear();
  const auto has = [&](std::string_view name) { return std::ranges::count(fields, name, &Field::name) > 0; };
  for (const Instruction& instruction : program_) {
    if (instruction.operation != Operation::variable) {
      result.program_.push_back(instruction);
      continue;
    }
    const Variable& variable = variables_[instruction.variable];
    if (variable.kind == Variable::Kind::noise) {
      const std::string classed = has("classification") ? "classification in (7, 18)" : "false";
      result.append(Expression(has("outlier") ? classed + " || outlier > 0" : classed).bound(fields));
    } else if (variable.kind != Variable::Kind::field) {
      result.read({variable.kind, {}, variable.place});
    } else if (const Field* field = find_spelled(fields, variable.field.name)) {
      result.read({variable.kind, *field, variable.place});
    } else {
      std::vector<std::string> names;
      for (const Field& known : fields) {
        if (!known.name.empty() && static_cast<unsigned char>(known.name[0]) >= ' ')
          names.push_back(known.name);
      }
      names.insert(names.end(), {"index", "file", "noise"});
      refuse(variable.place, fmt::format("there is no column {}; {}", excerpt(variable.field.name),
                                         suggestion(variable.field.name, names)));
    }
  }
  result.match_decimals();
  return result;
}

void Expression::match_decimals() {
  const auto match = [&](const Instruction& column, Instruction& list) {
    if (column.operation != Operation::variable) return;
    const Variable& variable = variables_[column.variable];
    if (variable.kind != Variable::Kind::field) return;
    for (double& number : list.numbers) number = as_stored(number, variable.field);
    std::ranges::sort(list.numbers);
  };
  for (std::size_t i = 1; i < program_.size(); ++i) {
    if (program_[i].operation == Operation::is_in) match(program_[i - 1], program_[i]);
    if (program_[i].operation < Operation::equal) continue;
    Instruction& left = program_[i - 2];
    Instruction& right = program_[i - 1];
    if (right.operation == Operation::constant) match(left, right);
    if (left.operation == Operation::constant) match(right, left);
  }
}

bool Expression::reads(Variable::Kind kind) const {
  return std::ranges::count(variables_, kind, &Variable::kind) > 0;
}

bool Expression::reads(std::string_view field) const {
  return std::ranges::any_of(variables_, [letters = squeezed(field)](const Variable& variable) {
    return variable.kind == Variable::Kind::field && squeezed(variable.field.name) == letters;
  });
}

bool Expression::is_condition() const {
  const Instruction& last = program_.back();
  return last.operation >= Operation::both || last.operation == Operation::is_in ||
         last.operation == Operation::invert || last.operation == Operation::isnan ||
         (last.operation == Operation::variable && variables_[last.variable].kind == Variable::Kind::noise);
}

}  // namespace pointsweep
