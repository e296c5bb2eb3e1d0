#pragma once

#include <string>
#include <vector>

#include "tools/cli/commands.h"

namespace pointsweep::cli {

/// One value from a file of options, as it would be typed.
struct ConfigValue {
  std::string flag;   ///< Empty for an operand.
  std::string text;   ///< "true" or "false" for a switch.
  std::string place;  ///< The file and the line.
};

/// What a TOML file says to one command: its keys outside any table, overridden by those in the table with
/// the command's name. Whatever is wrong with it is a UsageError that names the line.
std::vector<ConfigValue> read_config(const std::string& path, const Command& command);

}  // namespace pointsweep::cli
