#pragma once

#include <cstdint>
#include <functional>
#include <limits>
#include <map>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "pointsweep/step.h"

namespace pointsweep {

/// One option of a step. Parsing, `pointsweep steps` and the reference all follow from this.
struct Option {
  enum class Kind : std::uint8_t {
    integer,
    number,
    choice,   ///< One of `choices`.
    flag,     ///< true or false.
    vector,   ///< Three numbers: `0,0,1.5`.
    numbers,  ///< One or more: `10,25,50`.
    amount,   ///< A share (`10%`, `0.1`) or a count (`5000`).
    text,
    expression  ///< Commas within its brackets belong to it.
  };

  std::string name;
  Kind kind = Kind::number;
  std::string fallback;  ///< The default, as a user would write it; empty if there is none.
  std::string help;
  std::vector<std::string> choices;  ///< For a number: words that may stand in its place, such as `auto`.
  double min = -infinity;
  double max = infinity;
  bool above_min = false;  ///< `min` itself is not allowed.
};

struct Amount {
  double value = 0;
  bool is_share = false;  ///< Then `value` is in (0, 1].
};

/// The checked values of one step's options. Asking for one that has no value is a bug.
class Options {
 public:
  Options(const std::vector<Option>& declared, std::string_view step, std::string_view text);

  bool given(std::string_view name) const;
  std::int64_t integer(std::string_view name) const;
  double number(std::string_view name) const;
  bool flag(std::string_view name) const;
  Vec3 vector(std::string_view name) const;
  std::vector<double> numbers(std::string_view name) const;
  Amount amount(std::string_view name) const;
  /// A choice or a text.
  const std::string& text(std::string_view name) const;
  /// From the options `k` and `radius`. A radius given alone sets no limit on k.
  Neighborhood neighborhood() const;
  /// The names of the options that were given, in their order.
  const std::vector<std::string>& names() const { return names_; }

 private:
  struct Value {
    std::string text;
    bool given = false;
  };
  std::map<std::string, Value, std::less<>> values_;
  std::vector<std::string> names_;
};

/// Declares `k` and `radius`, followed by `others`.
std::vector<Option> with_neighborhood(std::vector<Option> others, std::uint32_t default_k = 16);

struct StepInfo {
  std::string name;
  std::string summary;  ///< One line.
  std::string effect;   ///< What it adds or changes.
  std::vector<Option> options;
  /// Throws a UsageError if the options do not go together.
  std::function<std::unique_ptr<Step>(const Options&)> make;
  /// Whether the registry gives it the options `where` and `among`.
  bool takes_where = true;
  bool takes_among = true;
};

/// Steps by name. A new registry holds the built-in ones.
class StepRegistry {
 public:
  StepRegistry();

  void add(StepInfo info);
  const std::vector<StepInfo>& all() const { return steps_; }
  /// Throws a UsageError with the nearest valid spelling if there is no such step.
  const StepInfo& find(std::string_view name) const;
  /// Parses steps written as `name` or `name:key=value,key=value`. The chain ends with a step that
  /// renews the output's normals if points have moved since they were found.
  Chain parse(const std::vector<std::string>& steps) const;
  /// The same, with the `where` of each step that has none.
  Chain parse(const std::vector<std::string>& steps, std::string_view where) const;

 private:
  std::vector<StepInfo> steps_;
};

}  // namespace pointsweep
