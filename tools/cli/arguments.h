#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "tools/cli/commands.h"

namespace pointsweep::cli {

/// The words after a command's name. Whatever is wrong with them is a UsageError.
class Arguments {
 public:
  /// Sorts the words into flags and operands; `check` judges them.
  Arguments(const Command& command, std::span<const std::string> words);
  /// Adds what the file of `--config` says, for the flags that the words left out; likewise the operands.
  void add_config();
  void check() const;

  const Command& command() const { return command_; }
  const std::vector<std::string>& words() const { return words_; }
  const std::vector<std::string>& operands() const { return operands_; }

  bool has(std::string_view flag) const { return !all(flag).empty(); }
  std::vector<std::string> all(std::string_view flag) const;
  /// Empty if the flag was not given.
  std::string text(std::string_view flag) const;
  /// The position of the value among the flag's choices.
  std::optional<std::size_t> choice(std::string_view flag) const;
  std::optional<std::uint64_t> integer(std::string_view flag, std::uint64_t least, std::uint64_t most) const;
  std::optional<double> number(std::string_view flag, double least, double most) const;
  /// Exactly `count` finite numbers between `separator`s.
  std::optional<std::vector<double>> numbers(std::string_view flag, std::size_t count, char separator) const;
  /// A size such as 512M, 1.5G or 64MiB.
  std::optional<std::uint64_t> bytes(std::string_view flag) const;
  [[noreturn]] void reject(std::string_view flag, std::string_view expected) const;

 private:
  /// "night.toml, line 3: " if that is where the flag was given; otherwise empty.
  std::string origin(std::string_view flag) const;
  const Flag& declared(std::string_view flag) const;

  const Command& command_;
  std::vector<std::string> words_;
  std::vector<std::string> operands_;
  std::vector<std::string> unknown_flags_;
  std::map<std::string, std::vector<std::string>, std::less<>> values_;  // None for a switch set to false.
  std::map<std::string, std::string, std::less<>> origins_;
};

/// A whole number such as 5000 or 1e7.
std::optional<std::uint64_t> parse_count(std::string_view text);

/// The position of `word` in `valid`, or else a UsageError that calls it `what` and gives the nearest.
std::size_t find_spelling(std::string_view what, const std::string& word, std::span<const std::string> valid);

}  // namespace pointsweep::cli
