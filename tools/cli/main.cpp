#include <algorithm>

#include "core/system/address_space.h"
#include "tools/cli/arguments.h"
#include "tools/cli/console.h"
#include "tools/cli/help.h"
#include "tools/cli/outcome.h"
#include "tools/cli/reports.h"
#include "tools/cli/signals.h"

namespace pointsweep::cli {
namespace {

const Command& find_command(const std::string& name) {
  std::vector<std::string> names;
  for (const Command& command : commands()) names.push_back(command.name);
  names.insert(names.end(), {"--help", "--version"});
  return commands().at(find_spelling("command", name, names));
}

Exit dispatch(std::span<const std::string> words) {
  if (words.empty()) {
    print_message(general_help());
    return Exit::usage;
  }
  const auto asks_for_help = [](const std::string& word) { return word == "--help" || word == "-h"; };
  if (words[0] == "--version") {
    print("pointsweep " + std::string(version()) + "\n");
  } else if (asks_for_help(words[0]) || words[0] == "help") {
    print(words.size() > 1 && !words[1].starts_with('-') ? command_help(find_command(words[1]))
                                                         : general_help());
  } else if (std::any_of(words.begin(), std::ranges::find(words, "--"), asks_for_help)) {
    print(command_help(find_command(words[0])));
  } else {
    Arguments arguments(find_command(words[0]), words.subspan(1));
    try {
      arguments.add_config();
      arguments.check();
    } catch (const UsageError&) {
      with_reports(arguments, [](RunRecord&) { throw; });
    }
    arguments.command().execute(arguments);
  }
  return Exit::done;
}

}  // namespace
}  // namespace pointsweep::cli

int main(int argc, char** argv) {
  using namespace pointsweep::cli;
  pointsweep::restrain_heap();
  catch_signals();
  Outcome outcome;
  try {
    outcome.exit = dispatch(std::vector<std::string>(argv + std::min(argc, 1), argv + argc));
  } catch (...) {
    outcome = Outcome::of(std::current_exception());
  }
  if (outcome.signal != 0) die_by(outcome.signal);
  if (!outcome.error.empty()) print_message("pointsweep: " + outcome.error + "\n");
  return outcome.status();
}
