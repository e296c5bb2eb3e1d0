#include "tools/cli/help.h"

#include <fmt/core.h>

#include "stream/report/text.h"
#include "tools/cli/arguments.h"
#include "tools/cli/console.h"

namespace pointsweep::cli {
namespace {

constexpr std::size_t help_column = 28;

std::string placeholder(const Option& option) {
  switch (option.kind) {
    case Option::Kind::integer:
      return "N";
    case Option::Kind::number:
      return "NUMBER";
    case Option::Kind::choice:
      return joined(option.choices, "|");
    case Option::Kind::flag:
      return "true|false";
    case Option::Kind::vector:
      return "X,Y,Z";
    case Option::Kind::numbers:
      return "A,B,...";
    case Option::Kind::expression:
      return "EXPR";
    case Option::Kind::amount:
      return "SHARE%|COUNT";
    case Option::Kind::text:
      break;
  }
  return "TEXT";
}

std::string step_help(const StepInfo& step) {
  std::string text =
      hanging(step.name, step.summary, 12) + hanging("", "Adds or changes: " + step.effect, 12) + "\n";
  for (const Option& option : step.options) {
    text += hanging("  " + option_synopsis(option), option_description(option), help_column);
  }
  return text;
}

std::string step_list(const StepRegistry& registry) {
  std::string text =
      "A step is NAME or NAME:KEY=VALUE,KEY=VALUE. 'pointsweep steps NAME' explains its options.\n\n";
  for (const StepInfo& step : registry.all()) {
    std::vector<std::string> options;
    options.reserve(step.options.size());
    for (const Option& option : step.options) {
      options.push_back(option.fallback.empty() ? option.name : option.name + "=" + option.fallback);
    }
    text += hanging(step.name, step.summary, 12);
    if (!options.empty()) text += hanging("", joined(options, " "), 14);
  }
  return text;
}

}  // namespace

std::string_view version() {
  return POINTSWEEP_VERSION;
}

std::string general_help() {
  std::string text = fmt::format("pointsweep: {}\n\nUsage: pointsweep COMMAND [ARGUMENT]...\n\n", tagline);
  for (const Command& command : commands()) text += hanging("  " + command.name, command.summary, 14);
  text += hanging("  --version", "print the version", 14);
  text += "\nExamples:\n  " + commands().front().example;
  text += "\n  pointsweep render scan.laz --beside clean.laz -o before-after.png";
  text += "\n\n'pointsweep COMMAND --help' lists a command's options.\n\nExit codes:";
  for (std::size_t code = 0; code < exit_meanings.size(); ++code) {
    text += fmt::format("\n  {}  {}", code, exit_meanings[code]);
  }
  return text + "\n";
}

std::string command_help(const Command& command) {
  std::string text =
      fmt::format("Usage: {}\n\n{}\n", command.synopsis(), hanging("", command.description, 0));
  for (const Flag& flag : command.flags) {
    text += hanging("  " + flag.synopsis(), flag.help, help_column);
  }
  return text + hanging("  -h, --help", "Print this", help_column) + "\nExample:\n  " + command.example +
         "\n";
}

std::string option_synopsis(const Option& option) {
  return option.name + "=" + placeholder(option);
}

std::string option_description(const Option& option) {
  std::vector<std::string> facts;
  if (!option.fallback.empty()) facts.push_back("default " + option.fallback);
  if (std::isfinite(option.min))
    facts.push_back(fmt::format("{} {}", option.above_min ? "above" : "at least", option.min));
  if (std::isfinite(option.max)) facts.push_back(fmt::format("at most {}", option.max));
  return facts.empty() ? option.help : fmt::format("{} ({})", option.help, joined(facts, ", "));
}

void steps_command(const Arguments& arguments) {
  const StepRegistry registry;
  print(arguments.operands().empty() ? step_list(registry)
                                     : step_help(registry.find(arguments.operands()[0])));
}

}  // namespace pointsweep::cli
