// The only source that includes CLI11.
#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>

#include "pointsweep/error.h"
#include "tools/cli/arguments.h"

namespace pointsweep::cli {
namespace {

CLI::Option* declare(CLI::App& app, const Flag& flag) {
  const std::string names = (flag.letter != 0 ? std::string{'-', flag.letter, ','} : "") + "--" + flag.name;
  if (flag.value.empty()) return app.add_flag(names)->take_last();
  return app.add_option(names)->expected(1)->take_all();
}

}  // namespace

Arguments::Arguments(const Command& command, std::span<const std::string> words)
    : command_(command), words_(words.begin(), words.end()) {
  CLI::App app;
  app.set_help_flag();
  app.allow_extras();
  std::vector<const CLI::Option*> options;
  options.reserve(command.flags.size());
  for (const Flag& flag : command.flags) options.push_back(declare(app, flag));

  const auto end_of_flags = std::ranges::find(words, "--");
  try {
    app.parse(std::vector<std::string>(std::make_reverse_iterator(end_of_flags), words.rend()));
  } catch (const CLI::ParseError& error) {
    throw UsageError(std::string(error.what()) + "; see 'pointsweep " + command.name + " --help'");
  }
  for (std::size_t i = 0; i < options.size(); ++i) {
    if (options[i]->count() == 0) continue;
    const Flag& flag = command.flags[i];
    const std::vector<std::string>& values = values_[flag.name] = options[i]->results();
    if (!flag.value.empty() || values.back() == "true") continue;
    if (values.back() != "false") reject(flag.name, "no value, or =false to override a file of options");
    values_[flag.name].clear();
  }
  for (const std::string& word : app.remaining()) {
    const bool is_flag = word.size() > 1 && word[0] == '-' && (word[1] < '0' || word[1] > '9');
    (is_flag ? unknown_flags_ : operands_).push_back(word);
  }
  if (end_of_flags != words.end()) operands_.insert(operands_.end(), end_of_flags + 1, words.end());
}

}  // namespace pointsweep::cli
