#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace pointsweep::cli {

class Arguments;

/// What the shell should offer for a value, besides its choices.
enum class Completion : std::uint8_t { choices, file, folder, step };

/// One option of a command. Parsing, help, the man page and completion all follow from this.
struct Flag {
  std::string name;   ///< Without the dashes.
  std::string value;  ///< How help calls the value; empty for a switch.
  std::string help;
  std::vector<std::string> choices;  ///< If there are any, nothing else is accepted.
  Completion completion = Completion::choices;
  char letter = 0;
  bool required = false;
  bool repeats = false;

  /// "-o, --output FILE"
  std::string synopsis() const;
};

struct Operands {
  std::string synopsis;
  std::size_t least = 0;
  std::size_t most = 0;
  Completion completion = Completion::choices;
  std::vector<std::string> choices;  ///< For the first operand.
};

struct Command {
  std::string name;
  std::string summary;  ///< One line.
  std::string description;
  std::string example;
  Operands operands;
  std::vector<Flag> flags;
  void (*execute)(const Arguments&) = nullptr;

  /// "pointsweep run INPUT... -o OUTPUT [OPTION]..."
  std::string synopsis() const;
};

const std::vector<Command>& commands();

void run_command(const Arguments& arguments);
void knn_command(const Arguments& arguments);
void info_command(const Arguments& arguments);
void align_command(const Arguments& arguments);
void raster_command(const Arguments& arguments);
void render_command(const Arguments& arguments);
void generate_command(const Arguments& arguments);
void job_command(const Arguments& arguments);
void steps_command(const Arguments& arguments);
void manual_command(const Arguments& arguments);

}  // namespace pointsweep::cli
