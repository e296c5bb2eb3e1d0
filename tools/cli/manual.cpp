// The man page and the completion script, made from the declarations of commands and steps.
#include <fmt/core.h>

#include "stream/report/text.h"
#include "tools/cli/arguments.h"
#include "tools/cli/console.h"
#include "tools/cli/help.h"

namespace pointsweep::cli {
namespace {

/// One line of roff input that shows `text` as it is.
std::string roff(std::string_view text) {
  std::string line = "\\&";
  for (const char c : text) {
    if (c == '\n') {
      line += "\n.br\n\\&";
    } else {
      line += c == '-' ? "\\-" : c == '\\' ? "\\e" : c == '\'' ? "\\(aq" : std::string{c};
    }
  }
  return line + '\n';
}

std::string man_entry(std::string_view term, std::string_view text) {
  return ".TP\n.B " + roff(term) + roff(text);
}

std::string man_page() {
  std::string page = fmt::format(".TH POINTSWEEP 1 \"\" \"pointsweep {}\"\n.ad l\n.nh\n", version());
  page += fmt::format(".SH NAME\npointsweep \\- {}\n.SH SYNOPSIS\n", tagline);
  for (const Command& command : commands()) page += roff(command.synopsis()) + ".br\n";
  page += roff("pointsweep --version") + ".SH COMMANDS\n";
  for (const Command& command : commands()) {
    page += ".SS " + roff(command.name + ": " + command.summary) + roff(command.description);
    for (const Flag& flag : command.flags) {
      page += man_entry(flag.synopsis(), flag.help);
    }
    page += man_entry("Example", command.example);
  }
  page += ".SH STEPS\n" + roff("A step is NAME or NAME:KEY=VALUE,KEY=VALUE.");
  const StepRegistry registry;
  for (const StepInfo& step : registry.all()) {
    page += ".SS " + roff(step.name) + roff(step.summary + "\nAdds or changes: " + step.effect);
    for (const Option& option : step.options)
      page += man_entry(option_synopsis(option), option_description(option));
  }
  page += ".SH EXIT STATUS\n";
  for (std::size_t code = 0; code < exit_meanings.size(); ++code) {
    page += man_entry(std::to_string(code), exit_meanings[code]);
  }
  return page + ".PP\n" +
         roff("After SIGHUP, SIGINT, SIGTERM or a closed output pipe the process ends by that signal.");
}

constexpr std::string_view completion_driver = R"bash(
_pointsweep_words() {
  mapfile -t COMPREPLY < <(compgen -W "$1" -- "$word")
}

_pointsweep_paths() {
  compopt -o filenames 2>/dev/null
  mapfile -t COMPREPLY < <(compgen "$1" -- "${COMP_WORDS[COMP_CWORD]}")
}

_pointsweep_step() {
  [[ $word == *:* ]] || { _pointsweep_words "$(_pointsweep_step_options '')"; return; }
  local head=${word%"${word##*[:,]}"} option offers=
  for option in $(_pointsweep_step_options "${word%%:*}"); do offers+=" $head$option"; done
  compopt -o nospace 2>/dev/null
  _pointsweep_words "$offers"
  # The shell replaces only what follows the last colon or equals sign.
  COMPREPLY=("${COMPREPLY[@]#"${word%"${word##*[:=]}"}"}")
}

_pointsweep() {
  local line=${COMP_LINE:0:COMP_POINT} words word
  read -ra words <<<"$line"
  [[ $line == *' ' ]] && words+=('')
  word=${words[-1]}
  COMPREPLY=()
  if ((${#words[@]} <= 2)); then
    _pointsweep_offer '' ''
  elif [[ $word == -* ]]; then
    _pointsweep_offer "${words[1]}" --
  else
    _pointsweep_offer "${words[1]}" "${words[-2]}"
  fi
}

complete -F _pointsweep pointsweep
)bash";

std::string offer(Completion completion, const std::vector<std::string>& choices) {
  switch (completion) {
    case Completion::file:
      return "_pointsweep_paths -f";
    case Completion::folder:
      return "_pointsweep_paths -d";
    case Completion::step:
      return "_pointsweep_step";
    case Completion::choices:
      break;
  }
  return fmt::format("_pointsweep_words '{}'", joined(choices, " "));
}

std::string command_cases() {
  std::string cases;
  std::vector<std::string> names{"--help", "--version"};
  const auto add = [&](const std::string& pattern, const std::string& action) {
    cases += fmt::format("    {}) {} ;;\n", pattern, action);
  };
  for (const Command& command : commands()) {
    names.push_back(command.name);
    std::vector<std::string> flags{"--help"};
    for (const Flag& flag : command.flags) {
      flags.push_back("--" + flag.name);
      if (flag.value.empty()) continue;
      const std::string brief = flag.letter != 0 ? fmt::format(" | {}/-{}", command.name, flag.letter) : "";
      add(fmt::format("{}/--{}{}", command.name, flag.name, brief), offer(flag.completion, flag.choices));
    }
    add(command.name + "/--", offer(Completion::choices, flags));
    add(command.name + "/*", offer(command.operands.completion, command.operands.choices));
  }
  add("/", offer(Completion::choices, names));
  return cases;
}

std::string step_cases() {
  std::string cases;
  std::string names;
  const StepRegistry registry;
  for (const StepInfo& step : registry.all()) {
    names += " " + step.name;
    std::string options;
    for (const Option& option : step.options) {
      if (option.choices.empty()) options += fmt::format(" {}=", option.name);
      for (const std::string& choice : option.choices) options += fmt::format(" {}={}", option.name, choice);
    }
    cases += fmt::format("    {}) echo{} ;;\n", step.name, options);
  }
  return cases + fmt::format("    '') echo{} ;;\n", names);
}

std::string bash_completion() {
  return fmt::format(
      "# shellcheck shell=bash\n# Bash completion, printed by 'pointsweep manual bash'.\n\n"
      "_pointsweep_offer() {{\n  case $1/$2 in\n{}  esac\n}}\n\n"
      "_pointsweep_step_options() {{\n  case $1 in\n{}  esac\n}}\n{}",
      command_cases(), step_cases(), completion_driver);
}

}  // namespace

void manual_command(const Arguments& arguments) {
  print(arguments.operands()[0] == "man" ? man_page() : bash_completion());
}

}  // namespace pointsweep::cli
