#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <optional>

#include "core/base/expression.h"
#include "core/base/numbers.h"
#include "core/base/spelling.h"
#include "core/base/words.h"
#include "pointsweep/steps.h"

namespace pointsweep {
namespace {

using Kind = Option::Kind;

constexpr double largest_count = 0x1p53;

std::optional<double> to_number(std::string_view text) {
  const std::optional<double> value = parse_real(text);
  return value && std::isfinite(*value) ? value : std::nullopt;
}

/// Empty unless every part is a number.
std::vector<double> to_numbers(std::string_view text) {
  std::vector<double> values;
  for (const std::string_view part : split_at_commas(text)) {
    const std::optional<double> value = to_number(part);
    if (!value) return {};
    values.push_back(*value);
  }
  return values;
}

bool is_whole(double value) {
  return value == std::floor(value) && std::abs(value) <= largest_count;
}

std::optional<Amount> to_amount(std::string_view text) {
  const bool is_percent = text.ends_with('%');
  const std::optional<double> value = to_number(text.substr(0, text.size() - (is_percent ? 1 : 0)));
  if (!value || *value <= 0) return std::nullopt;
  if (is_percent) return *value <= 100 ? std::optional(Amount{*value / 100, true}) : std::nullopt;
  if (*value < 1 || (*value == 1 && text != "1")) return Amount{*value, true};
  return is_whole(*value) ? std::optional(Amount{*value, false}) : std::nullopt;
}

/// What is wrong with a value that should be one or more numbers; empty if nothing is.
std::string number_fault(const Option& option, std::string_view text) {
  const std::vector<double> values = to_numbers(text);
  if (option.kind == Kind::integer && (values.size() != 1 || !is_whole(values[0]))) return "a whole number";
  if (option.kind == Kind::number && values.size() != 1) return "a number";
  if (option.kind == Kind::vector && values.size() != 3) return "three numbers, as in 0,0,1.5";
  if (values.empty()) return "numbers with commas between them";
  for (const double value : values) {
    if (option.above_min && value <= option.min) return fmt::format("above {}", option.min);
    if (value < option.min) return fmt::format("at least {}", option.min);
    if (value > option.max) return fmt::format("at most {}", option.max);
  }
  return {};
}

void check_value(const Option& option, std::string_view step, std::string_view text) {
  const auto refuse = [&](std::string_view expected) {
    throw UsageError(fmt::format("step '{}': {} must be {}, not '{}'", step, option.name, expected, text));
  };
  if (option.kind == Kind::choice || option.kind == Kind::flag) {
    const auto choices =
        option.kind == Kind::flag ? std::vector<std::string>{"true", "false"} : option.choices;
    if (std::ranges::find(choices, text) != choices.end()) return;
    throw UsageError(fmt::format("step '{}': {} has no value '{}'; {}", step, option.name, text,
                                 suggestion(text, choices)));
  }
  if (std::ranges::find(option.choices, text) != option.choices.end()) return;
  if (option.kind == Kind::expression) {
    try {
      const Expression parsed(text);
    } catch (const ColumnError& error) {
      throw ColumnError(fmt::format("step '{}': {}", step, error.what()));
    }
  } else if (option.kind == Kind::amount) {
    if (!to_amount(text)) refuse("a share up to 100% (10%, 0.1) or a count (5000)");
  } else if (option.kind == Kind::text) {
    if (text.empty()) refuse("some text");
  } else if (const std::string fault = number_fault(option, text); !fault.empty()) {
    refuse(fault);
  }
}

const Option* find_option(const std::vector<Option>& declared, std::string_view name) {
  const auto found = std::ranges::find(declared, name, &Option::name);
  return found == declared.end() ? nullptr : &*found;
}

[[noreturn]] void refuse_option(const std::vector<Option>& declared, std::string_view step,
                                std::string_view name) {
  if (declared.empty()) throw UsageError(fmt::format("step '{}' takes no options; remove '{}'", step, name));
  std::vector<std::string> names;
  for (const Option& option : declared) {
    if (std::ranges::find(option.choices, name) != option.choices.end()) {
      throw UsageError(
          fmt::format("step '{0}' has no option '{1}'; did you mean '{2}={1}'?", step, name, option.name));
    }
    names.push_back(option.name);
  }
  throw UsageError(fmt::format("step '{}' has no option '{}'; {}", step, name, suggestion(name, names)));
}

/// The option that stands for any column, if there is one and `name` could be a column's.
const Option* column_option(const std::vector<Option>& declared, std::string_view name) {
  const bool is_name = !name.empty() && name != "among" && !name.ends_with('-') &&
                       name.find_first_of("+*/%<>!&|()\"") == std::string_view::npos;
  return is_name ? find_option(declared, "COLUMN") : nullptr;
}

/// The first comma outside brackets and quotation marks, or the end.
std::size_t end_of_expression(std::string_view text, std::size_t at) {
  bool is_quoted = false;
  for (std::ptrdiff_t depth = 0; at < text.size() && (text[at] != ',' || depth > 0 || is_quoted); ++at) {
    if (text[at] == '"') is_quoted = !is_quoted;
    if (!is_quoted) depth += text[at] == '(' ? 1 : text[at] == ')' ? -1 : 0;
  }
  return at;
}

struct Assignment {
  const Option* option;
  std::string name;
  std::string value;
};

/// Commas also part the numbers of a value, so a piece that names no option continues the last one.
std::vector<Assignment> assignments(const std::vector<Option>& declared, std::string_view step,
                                    std::string_view text) {
  std::vector<Assignment> result;
  for (std::size_t start = 0, end = 0; start < text.size(); start = end + 1) {
    end = std::min(text.find(',', start), text.size());
    std::string_view piece = trimmed(text.substr(start, end - start));
    if (piece.empty()) continue;
    const std::size_t equals = piece.find('=');
    const std::string name(trimmed(piece.substr(0, equals)));
    const Option* option = find_option(declared, name);
    if (option == nullptr && !to_number(name)) option = column_option(declared, name);
    if (option != nullptr && option->kind == Kind::expression) {
      end = end_of_expression(text, start);
      piece = trimmed(text.substr(start, end - start));
    }
    if (option == nullptr) {
      // A PROJ string has both marks: `+towgs84=1,2,3 +units=m`.
      const bool has_name = equals != std::string_view::npos && !to_number(piece.substr(0, piece.find(' ')));
      const bool continues =
          !has_name && !result.empty() && (to_number(piece) || result.back().option->kind == Kind::text);
      if (!continues) refuse_option(declared, step, name);
      result.back().value.append(",").append(piece);
    } else if (equals != std::string_view::npos) {
      result.push_back({option, name, std::string(trimmed(piece.substr(equals + 1)))});
    } else if (option->kind == Kind::flag) {
      result.push_back({option, name, "true"});
    } else {
      throw UsageError(fmt::format("step '{0}': {1} needs a value; write {1}=VALUE", step, name));
    }
  }
  return result;
}

}  // namespace

Options::Options(const std::vector<Option>& declared, std::string_view step, std::string_view text) {
  for (const auto& [option, name, value] : assignments(declared, step, text)) {
    check_value(*option, step, value);
    if (!values_.emplace(name, Value{value, true}).second) {
      throw UsageError(fmt::format("step '{}': {} is given twice; keep one", step, name));
    }
    names_.push_back(name);
  }
  for (const Option& option : declared) {
    if (!option.fallback.empty()) values_.emplace(option.name, Value{option.fallback, false});
  }
}

bool Options::given(std::string_view name) const {
  const auto found = values_.find(name);
  return found != values_.end() && found->second.given;
}

const std::string& Options::text(std::string_view name) const {
  const auto found = values_.find(name);
  ensure(found != values_.end(), "a step asks for an option that has no value");
  return found->second.text;
}

std::int64_t Options::integer(std::string_view name) const {
  return static_cast<std::int64_t>(number(name));
}

double Options::number(std::string_view name) const {
  return to_number(text(name)).value();
}

bool Options::flag(std::string_view name) const {
  return text(name) == "true";
}

Vec3 Options::vector(std::string_view name) const {
  const std::vector<double> values = numbers(name);
  return {values.at(0), values.at(1), values.at(2)};
}

std::vector<double> Options::numbers(std::string_view name) const {
  return to_numbers(text(name));
}

Amount Options::amount(std::string_view name) const {
  return to_amount(text(name)).value();
}

Neighborhood Options::neighborhood() const {
  if (!given("radius")) return {static_cast<std::uint32_t>(integer("k")), infinity};
  return {given("k") ? static_cast<std::uint32_t>(integer("k")) : 0, number("radius")};
}

std::vector<Option> with_neighborhood(std::vector<Option> others, std::uint32_t default_k) {
  others.insert(others.begin(),
                {{.name = "k",
                  .kind = Kind::integer,
                  .fallback = std::to_string(default_k),
                  .help = "Number of nearest other points",
                  .min = 1,
                  .max = max_neighbors},
                 {.name = "radius",
                  .help = "Take the points within this distance; with k, only the k nearest of them",
                  .min = 0,
                  .above_min = true}});
  return others;
}

}  // namespace pointsweep
