#include "tools/cli/arguments.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "core/base/numbers.h"
#include "core/base/spelling.h"
#include "pointsweep/error.h"
#include "pointsweep/sizes.h"
#include "stream/report/text.h"
#include "tools/cli/config.h"

namespace pointsweep::cli {
namespace {

std::optional<double> parse_finite(std::string_view text) {
  const auto value = parse_real(text);
  return value && std::isfinite(*value) ? value : std::nullopt;
}

/// "--mem" is meant as "--memory", although "--step" is fewer edits away.
std::string nearest(const std::string& word, std::span<const std::string> valid) {
  const auto longer = std::ranges::find_if(valid, [&](const std::string& v) { return v.starts_with(word); });
  return word.size() > 2 && longer != valid.end() ? *longer : nearest_spelling(word, valid);
}

[[noreturn]] void reject_flag(const Command& command, const std::string& word) {
  std::vector<std::string> valid{"--help"};
  for (const Flag& flag : command.flags) {
    valid.push_back("--" + flag.name);
    if (flag.letter != 0) valid.push_back({'-', flag.letter});
  }
  const std::string name = word.substr(0, word.find('='));
  throw UsageError(fmt::format("unknown option '{}'; did you mean '{}'? See 'pointsweep {} --help'", name,
                               nearest(name, valid), command.name));
}

}  // namespace

std::optional<std::uint64_t> parse_count(std::string_view text) {
  if (const auto exact = pointsweep::parse_count(text)) return exact;
  const auto value = parse_finite(text);
  if (!value || *value < 0 || *value > 0x1p53 || *value != std::floor(*value)) return std::nullopt;
  return static_cast<std::uint64_t>(*value);
}

std::size_t find_spelling(std::string_view what, const std::string& word,
                          std::span<const std::string> valid) {
  const auto found = std::ranges::find(valid, word);
  if (found != valid.end()) return static_cast<std::size_t>(found - valid.begin());
  throw UsageError(fmt::format("unknown {} '{}'; did you mean '{}'? The choices are {}", what, word,
                               nearest(word, valid), joined(valid, ", ")));
}

void Arguments::add_config() {
  const std::string path = text("config");
  if (path.empty() || path.starts_with("--")) return;
  const auto typed = values_;
  const bool has_operands = !operands_.empty();
  for (const auto& [flag, value, place] : read_config(path, command_)) {
    if (flag.empty()) {
      if (!has_operands) operands_.push_back(value);
    } else if (!typed.contains(flag) && (!declared(flag).value.empty() || value == "true")) {
      values_[flag].push_back(value);
      origins_.emplace(flag, place + ": ");
    }
  }
}

std::string Arguments::origin(std::string_view flag) const {
  const auto found = origins_.find(flag);
  return found == origins_.end() ? "" : found->second;
}

void Arguments::check() const {
  if (!unknown_flags_.empty()) reject_flag(command_, unknown_flags_.front());
  const auto misuse = [&](const std::string& cause) {
    return UsageError(fmt::format("{}; the usage is: {}", cause, command_.synopsis()));
  };
  for (const Flag& flag : command_.flags) {
    const std::vector<std::string> values = all(flag.name);
    if (flag.required && values.empty()) throw misuse(flag.synopsis() + " is missing");
    if (flag.value.empty()) continue;
    if (values.size() > 1 && !flag.repeats) throw misuse("--" + flag.name + " is given twice");
    for (const std::string& value : values) {
      if (flag.value == "OPTIONS") continue;  // Those of another program.
      if (value.empty() || value.starts_with("--")) throw misuse(flag.synopsis() + " lacks its value");
    }
    if (!flag.choices.empty()) choice(flag.name);
  }
  const Operands& expected = command_.operands;
  if (operands_.size() < expected.least) throw misuse("an argument is missing");
  if (operands_.size() > expected.most)
    throw misuse("'" + operands_[expected.most] + "' is one argument too many");
  if (!expected.choices.empty()) find_spelling("argument", operands_.front(), expected.choices);
}

const Flag& Arguments::declared(std::string_view flag) const {
  const auto found = std::ranges::find(command_.flags, flag, &Flag::name);
  ensure(found != command_.flags.end(), "a command reads a flag that it did not declare");
  return *found;
}

void Arguments::reject(std::string_view flag, std::string_view expected) const {
  throw UsageError(fmt::format("{}--{} takes {}, not '{}'", origin(flag), flag, expected, text(flag)));
}

std::vector<std::string> Arguments::all(std::string_view flag) const {
  const auto found = values_.find(flag);
  return found == values_.end() ? std::vector<std::string>() : found->second;
}

std::string Arguments::text(std::string_view flag) const {
  return has(flag) ? all(flag).back() : std::string();
}

std::optional<std::size_t> Arguments::choice(std::string_view flag) const {
  if (!has(flag)) return std::nullopt;
  try {
    return find_spelling(fmt::format("--{}", flag), text(flag), declared(flag).choices);
  } catch (const UsageError& error) {
    throw UsageError(origin(flag) + error.what());
  }
}

std::optional<std::uint64_t> Arguments::integer(std::string_view flag, std::uint64_t least,
                                                std::uint64_t most) const {
  if (!has(flag)) return std::nullopt;
  const auto value = parse_count(text(flag));
  if (!value || *value < least || *value > most)
    reject(flag, fmt::format("a whole number from {} to {}", least, most));
  return value;
}

std::optional<double> Arguments::number(std::string_view flag, double least, double most) const {
  if (!has(flag)) return std::nullopt;
  const auto value = parse_finite(text(flag));
  if (value && *value >= least && *value <= most) return value;
  if (std::isinf(least)) reject(flag, "a number");
  reject(flag, std::isinf(most) ? fmt::format("a number of {} or more", least)
                                : fmt::format("a number from {} to {}", least, most));
}

std::optional<std::vector<double>> Arguments::numbers(std::string_view flag, std::size_t count,
                                                      char separator) const {
  if (!has(flag)) return std::nullopt;
  std::vector<double> values;
  const std::vector<std::string> parts = split(text(flag), separator);
  for (const std::string& part : parts) {
    if (const auto value = parse_finite(part)) values.push_back(*value);
  }
  if (parts.size() != count || values.size() != count) reject(flag, declared(flag).value + " as numbers");
  return values;
}

std::optional<std::uint64_t> Arguments::bytes(std::string_view flag) const {
  if (!has(flag)) return std::nullopt;
  const std::optional<std::uint64_t> size = parse_size(text(flag));
  if (!size) reject(flag, "a size such as 512M or 2G");
  return size;
}

}  // namespace pointsweep::cli
