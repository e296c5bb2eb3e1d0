#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "core/base/expression.h"
#include "core/base/numbers.h"
#include "core/base/spelling.h"
#include "core/base/words.h"

namespace pointsweep {
namespace {

using Operation = Expression::Operation;

struct Spelled {
  std::string_view text;
  Operation operation;
};

constexpr std::array functions{Spelled{"abs", Operation::abs},     Spelled{"sqrt", Operation::sqrt},
                               Spelled{"floor", Operation::floor}, Spelled{"ceil", Operation::ceil},
                               Spelled{"round", Operation::round}, Spelled{"isnan", Operation::isnan},
                               Spelled{"min", Operation::min},     Spelled{"max", Operation::max}};
constexpr std::array comparisons{Spelled{"==", Operation::equal},   Spelled{"!=", Operation::unequal},
                                 Spelled{"<=", Operation::at_most}, Spelled{">=", Operation::at_least},
                                 Spelled{"<", Operation::less},     Spelled{">", Operation::greater}};
constexpr std::array sums{Spelled{"+", Operation::add}, Spelled{"-", Operation::subtract}};
constexpr std::array products{Spelled{"*", Operation::multiply}, Spelled{"/", Operation::divide},
                              Spelled{"%", Operation::modulo}};

bool is_in_word(char c) {
  return is_digit(c) || c == '_' || ((c | 32) >= 'a' && (c | 32) <= 'z') || (c & 0x80) != 0;
}

bool continues_character(char c) {
  return (c & 0xc0) == 0x80;
}

}  // namespace

/// Recursive descent. From the loosest: or, and, not, comparisons and in, sums, products, signs and `!`.
class Expression::Parser {
 public:
  explicit Parser(Expression& result) : result_(result), text_(result.text_) {}

  void parse() {
    disjunction();
    if (skip_blanks() < text_.size()) refuse_leftover("expected an operator, or the end");
  }

 private:
  std::size_t skip_blanks() { return at_ = std::min(text_.find_first_not_of(" \t\r\n", at_), text_.size()); }
  char peek() { return skip_blanks() < text_.size() ? text_[at_] : '\0'; }

  bool take(std::string_view sign) {
    if (!text_.substr(skip_blanks()).starts_with(sign)) return false;
    at_ += sign.size();
    return true;
  }

  std::string_view peek_word() {
    const std::string_view rest = text_.substr(skip_blanks());
    return {rest.begin(), std::ranges::find_if_not(rest, is_in_word)};
  }

  static bool is_keyword(std::string_view word, std::string_view keyword) {
    return std::ranges::equal(word, keyword, [](char a, char b) { return (a | 32) == b; });
  }

  bool take_keyword(std::string_view keyword) {
    if (!is_keyword(peek_word(), keyword)) return false;
    at_ += keyword.size();
    return true;
  }

  std::optional<Operation> take_one_of(std::span<const Spelled> signs) {
    for (const Spelled& sign : signs) {
      if (take(sign.text)) return sign.operation;
    }
    return std::nullopt;
  }

  void emit(Operation operation, std::vector<double> numbers = {}) {
    result_.program_.push_back({operation, 0, std::move(numbers)});
  }

  [[noreturn]] void refuse_leftover(std::string_view otherwise) {
    const char c = peek();
    result_.refuse(at_, c == '='   ? "write == to compare"
                        : c == '&' ? "write && or 'and'"
                        : c == '|' ? "write || or 'or'"
                                   : otherwise);
  }

  void nested(void (Parser::*part)()) {
    if (++depth_ > deepest_nesting)
      result_.refuse(at_, fmt::format("the nesting is deeper than {} levels", deepest_nesting));
    (this->*part)();
    --depth_;
  }

  void close_bracket() {
    if (!take(")")) refuse_leftover("expected a closing bracket");
  }

  void disjunction() {
    for (conjunction(); take("||") || take_keyword("or"); emit(Operation::either)) conjunction();
  }

  void conjunction() {
    for (negation(); take("&&") || take_keyword("and"); emit(Operation::both)) negation();
  }

  void negation() {
    if (!take_keyword("not")) return comparison();
    nested(&Parser::negation);
    emit(Operation::invert);
  }

  void comparison() {
    sum();
    if (const auto operation = take_one_of(comparisons)) {
      sum();
      emit(*operation);
    } else if (take_keyword("not")) {
      if (!take_keyword("in")) result_.refuse(at_, "expected 'in'");
      list();
      emit(Operation::invert);
    } else if (take_keyword("in")) {
      list();
    }
    if (const std::size_t place = skip_blanks(); take_one_of(comparisons))
      result_.refuse(place, "comparisons do not chain; write a < b && b < c");
  }

  void list() {
    if (!take("(")) result_.refuse(at_, "expected a list of numbers in brackets, such as (2, 9)");
    std::vector<double> members;
    do {
      const bool is_negative = take("-");
      members.push_back(is_negative ? -number() : number());
    } while (take(","));
    close_bracket();
    std::ranges::sort(members);
    emit(Operation::is_in, std::move(members));
  }

  void sum() {
    product();
    while (const auto operation = take_one_of(sums)) {
      product();
      emit(*operation);
    }
  }

  void product() {
    factor();
    while (const auto operation = take_one_of(products)) {
      factor();
      emit(*operation);
    }
  }

  void factor() {
    if (take("-")) {
      nested(&Parser::factor);
      Instruction& last = result_.program_.back();
      if (last.operation != Operation::constant) return emit(Operation::negate);
      last.numbers[0] = -last.numbers[0];
    } else if (take("+")) {
      nested(&Parser::factor);
    } else if (take("!")) {
      nested(&Parser::factor);
      emit(Operation::invert);
    } else if (take("(")) {
      nested(&Parser::disjunction);
      close_bracket();
    } else if (is_digit(peek()) || peek() == '.') {
      emit(Operation::constant, {number()});
    } else if (take_keyword("true")) {
      emit(Operation::constant, {1});
    } else if (take_keyword("false")) {
      emit(Operation::constant, {0});
    } else {
      peek() == '"' ? quoted_name() : name();
    }
  }

  double number() {
    if (!is_digit(peek()) && peek() != '.') result_.refuse(at_, "expected a number");
    double value = 0;
    const char* const end = scan_finite(text_.data() + at_, text_.data() + text_.size(), value, '.');
    if (std::isinf(value)) result_.refuse(at_, "this number is out of range");
    if (end == nullptr) result_.refuse(at_, "this is no number");
    const auto after = static_cast<std::size_t>(end - text_.data());
    if (after < text_.size() && (is_in_word(*end) || *end == '.')) result_.refuse(at_, "this is no number");
    at_ = after;
    return value;
  }

  void quoted_name() {
    const std::size_t end = text_.find('"', at_ + 1);
    if (end == std::string_view::npos) result_.refuse(at_, "this quotation mark is not closed");
    result_.read({Variable::Kind::field, {std::string(text_.substr(at_ + 1, end - at_ - 1))}, at_});
    at_ = end + 1;
  }

  void name() {
    using Kind = Variable::Kind;
    const std::string_view word = peek_word();
    const std::size_t place = at_;
    if (word.empty() || is_keyword(word, "and") || is_keyword(word, "or") || is_keyword(word, "in"))
      result_.refuse(place, "expected a number, a column or a bracket");
    if (is_keyword(word, "not")) result_.refuse(place, "put 'not' and what it denies in brackets");
    at_ += word.size();
    if (take("(")) return call(word, place);
    const Kind kind = is_keyword(word, "index")   ? Kind::index
                      : is_keyword(word, "file")  ? Kind::file
                      : is_keyword(word, "noise") ? Kind::noise
                                                  : Kind::field;
    result_.read({kind, {std::string(word)}, place});
  }

  void call(std::string_view word, std::size_t place) {
    const auto* function =
        std::ranges::find_if(functions, [&](const Spelled& known) { return is_keyword(word, known.text); });
    if (function == functions.end()) {
      std::vector<std::string> names(functions.size());
      std::ranges::transform(functions, names.begin(), &Spelled::text);
      result_.refuse(place, fmt::format("there is no function '{}'; {}", word, suggestion(word, names)));
    }
    const bool takes_many = function->operation >= Operation::add;
    nested(&Parser::disjunction);
    if (takes_many != (peek() == ',') && at_ < text_.size()) {
      result_.refuse(at_, fmt::format("{} takes {}", word, takes_many ? "two values or more" : "one value"));
    }
    if (!takes_many) emit(function->operation);
    for (; take(","); emit(function->operation)) nested(&Parser::disjunction);
    close_bracket();
  }

  Expression& result_;
  std::string_view text_;
  std::size_t at_ = 0;
  int depth_ = 0;
};

Expression::Expression(std::string_view text) : text_(text) {
  Parser(*this).parse();
}

void Expression::refuse(std::size_t place, std::string_view cause) const {
  constexpr std::size_t context = 48;
  std::size_t first = place - std::min(place, context);
  std::size_t last = std::min(text_.size(), place + context);
  while (first > 0 && continues_character(text_[first])) --first;
  while (last < text_.size() && continues_character(text_[last])) ++last;
  const std::string before = (first > 0 ? "..." : "") + text_.substr(first, place - first);
  std::string shown = before + text_.substr(place, last - place) + (last < text_.size() ? "..." : "");
  std::ranges::replace_if(
      shown, [](unsigned char c) { return c < ' '; }, ' ');
  const std::size_t indent = before.size() - std::ranges::count_if(before, continues_character);
  throw ColumnError(fmt::format("{}\n  {}\n  {}^", cause, shown, std::string(indent, ' ')));
}

}  // namespace pointsweep
