#include <algorithm>
#include <cmath>
#include <limits>

#include "core/base/expression.h"

namespace pointsweep {
namespace {

/// Values that go through an instruction together; the stack then stays in the first cache.
constexpr std::size_t stretch = 256;

/// With the sign of `b`, so that `x % 10` is the same pattern on both sides of 0.
double remainder_of(double a, double b) {
  if (a >= 0 && a < 0x1p52 && b >= 1 && b < 0x1p52) {
    const auto whole_a = static_cast<std::int64_t>(a);
    const auto whole_b = static_cast<std::int64_t>(b);
    if (static_cast<double>(whole_a) == a && static_cast<double>(whole_b) == b)
      return a - static_cast<double>(static_cast<std::int64_t>(a / b)) * b;
  }
  const double rest = std::fmod(a, b);
  return rest != 0 && (rest < 0) != (b < 0) ? rest + b : rest;
}

void apply_to_one(const Expression::Instruction& instruction, std::span<double> values) {
  using enum Expression::Operation;
  const auto each = [&](auto function) {
    for (double& value : values) value = static_cast<double>(function(value));
  };
  const std::vector<double>& members = instruction.numbers;
  switch (instruction.operation) {
    case is_in:
      return each([&](double a) { return !std::isnan(a) && std::ranges::binary_search(members, a); });
    case negate:
      return each([](double a) { return -a; });
    case invert:
      return each([](double a) { return !Expression::is_true(a); });
    case abs:
      return each([](double a) { return std::abs(a); });
    case sqrt:
      return each([](double a) { return std::sqrt(a); });
    case floor:
      return each([](double a) { return std::floor(a); });
    case ceil:
      return each([](double a) { return std::ceil(a); });
    case round:
      return each([](double a) { return std::round(a); });
    default:
      return each([](double a) { return std::isnan(a); });
  }
}

void apply_to_two(Expression::Operation operation, std::span<double> left, const double* right) {
  using enum Expression::Operation;
  const auto each = [&](auto function) {
    for (std::size_t i = 0; i < left.size(); ++i) left[i] = static_cast<double>(function(left[i], right[i]));
  };
  switch (operation) {
    case add:
      return each([](double a, double b) { return a + b; });
    case subtract:
      return each([](double a, double b) { return a - b; });
    case multiply:
      return each([](double a, double b) { return a * b; });
    case divide:
      return each([](double a, double b) { return a / b; });
    case modulo:
      return each([](double a, double b) { return remainder_of(a, b); });
    case min:
      return each([](double a, double b) { return std::isnan(b) ? b : std::min(a, b); });
    case max:
      return each([](double a, double b) { return std::isnan(b) ? b : std::max(a, b); });
    case both:
      return each([](double a, double b) { return Expression::is_true(a) && Expression::is_true(b); });
    case either:
      return each([](double a, double b) { return Expression::is_true(a) || Expression::is_true(b); });
    case equal:
      return each([](double a, double b) { return a == b; });
    case unequal:
      return each([](double a, double b) { return a != b; });
    case less:
      return each([](double a, double b) { return a < b; });
    case at_most:
      return each([](double a, double b) { return a <= b; });
    case greater:
      return each([](double a, double b) { return a > b; });
    default:
      return each([](double a, double b) { return a >= b; });
  }
}

}  // namespace

void Expression::evaluate(std::span<const double* const> columns, std::size_t count, double* results) const {
  const std::size_t width = std::min(stretch, count);
  std::vector<double> stack;
  for (std::size_t first = 0; first < count; first += width) {
    const std::size_t size = std::min(width, count - first);
    std::size_t height = 0;
    for (const Instruction& instruction : program_) {
      const Operation operation = instruction.operation;
      height += operation <= Operation::variable ? 1 : 0;
      height -= operation >= Operation::add ? 1 : 0;
      if (stack.size() < height * width) stack.resize(height * width);
      const std::span top(&stack[(height - 1) * width], size);
      if (operation == Operation::constant) {
        std::ranges::fill(top, instruction.numbers[0]);
      } else if (operation == Operation::variable) {
        std::copy_n(columns[instruction.variable] + first, size, top.begin());
      } else if (operation < Operation::add) {
        apply_to_one(instruction, top);
      } else {
        apply_to_two(operation, top, top.data() + width);
      }
    }
    // Which NaN an operation makes varies with the order of its operands, and so with the compiler's loops.
    for (std::size_t i = 0; i < size; ++i)
      results[first + i] = std::isnan(stack[i]) ? std::numeric_limits<double>::quiet_NaN() : stack[i];
  }
}

}  // namespace pointsweep
