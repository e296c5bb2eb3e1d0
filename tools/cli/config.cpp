// The only source that includes toml++.
#include "tools/cli/config.h"

#include <fmt/core.h>
#include <toml++/toml.h>

#include <algorithm>
#include <map>

#include "core/base/spelling.h"
#include "core/system/memory.h"
#include "core/system/monitor.h"
#include "core/tables/utf8_source.h"
#include "pointsweep/error.h"
#include "pointsweep/steps.h"
#include "stream/report/text.h"

namespace pointsweep::cli {
namespace {

std::string read_text(const std::string& path) try {
  constexpr std::size_t most_bytes = 256 * kibibyte;
  Report unused;
  Monitor monitor(unused, nullptr);
  const auto source = open_source(path, monitor);
  std::string text(most_bytes + 1, '\0');
  text.resize(text::Utf8Source(*source).read(std::as_writable_bytes(std::span(text))));
  if (text.size() > most_bytes) {
    throw UsageError(
        fmt::format("--config: {} has more than {}; name a TOML file, and folders of inputs in it", path,
                    describe_bytes(most_bytes)));
  }
  if (text.find('\n') == std::string::npos) std::ranges::replace(text, '\r', '\n');
  return text;
} catch (const InputError& error) {
  throw UsageError(std::string("--config: ") + error.what());
}

std::string_view remedy_for(std::string_view cause) {
  const auto says = [&](std::string_view words) { return cause.find(words) != std::string_view::npos; };
  if (says("utf-8")) return "save the file as UTF-8";
  if (says("escape")) return "put text with backslashes in 'single quotes'";
  if (says("redefine")) return "give each key once, and several values as a list: [\"a\", \"b\"]";
  return "write KEY = VALUE, with straight quotes around text, as in memory = \"512M\"";
}

toml::table parse_file(const std::string& path) {
  const std::string text = read_text(path);
  try {
    return toml::parse(text);
  } catch (const toml::parse_error& error) {
    const std::size_t line = error.source().begin.line;
    const std::vector<std::string> lines = split(text, '\n');
    std::string shown = line > 0 && line <= lines.size() ? lines[line - 1].substr(0, 200) : "";
    std::erase(shown, '\r');
    throw UsageError(printable(fmt::format("{}, line {}: {}; {}\n  {}", path, line, error.description(),
                                           remedy_for(error.description()), shown)));
  }
}

struct Entry {
  std::string key;
  const toml::node* value;
};

/// In the order of the file, which matters to a step such as `assign`.
std::vector<Entry> entries_of(const toml::table& table) {
  std::vector<Entry> entries;
  for (const auto& [key, value] : table) entries.push_back({std::string(key.str()), &value});
  std::sort(entries.begin(), entries.end(),
            [](const Entry& a, const Entry& b) { return a.value->source().begin < b.value->source().begin; });
  return entries;
}

const Command* command_named(const std::string& name) {
  const auto found = std::ranges::find(commands(), name, &Command::name);
  return found == commands().end() || found->flags.empty() ? nullptr : &*found;
}

/// A flag that repeats may also be spelt in the plural.
const Flag* flag_named(const Command& command, const std::string& name) {
  const auto found = std::ranges::find_if(command.flags, [&](const Flag& flag) {
    return name == flag.name || (flag.repeats && name == flag.name + "s") ||
           (flag.letter != 0 && name == std::string{flag.letter});
  });
  return found == command.flags.end() ? nullptr : &*found;
}

class ConfigReader {
 public:
  ConfigReader(const std::string& path, const Command& command) : path_(path), command_(command) {}

  /// Replaces what an earlier table gave for the same flags.
  void take(const std::vector<Entry>& entries) {
    std::map<std::string, std::string> keys;
    for (const auto& [key, value] : entries) {
      const Flag* const flag = flag_of(key, *value);
      const std::string name = flag != nullptr ? flag->name : "";
      if (const auto [earlier, is_new] = keys.emplace(name, key); !is_new)
        refuse(*value, fmt::format("'{}' means the same as '{}'; keep one of them", key, earlier->second));
      std::erase_if(values_, [&](const ConfigValue& old) { return old.flag == name; });
      if (value->is_array() && (flag == nullptr || flag->repeats)) {
        for (const toml::node& element : *value->as_array()) add(key, flag, element);
      } else {
        add(key, flag, *value);
      }
    }
  }

  const std::vector<ConfigValue>& values() const { return values_; }

 private:
  std::string place_of(const toml::node& node) const {
    return fmt::format("{}, line {}", path_, node.source().begin.line);
  }

  [[noreturn]] void refuse(const toml::node& node, const std::string& cause) const {
    throw UsageError(printable(place_of(node) + ": " + cause));
  }

  /// Null for the operands.
  const Flag* flag_of(const std::string& key, const toml::node& value) const {
    std::string name = key;
    std::ranges::replace(name, '_', '-');
    if (name == "input" || name == "inputs" || name == "arguments") return nullptr;
    if (name == "config") refuse(value, "one file of options cannot name another; copy its lines here");
    if (const Flag* const flag = flag_named(command_, name)) return flag;
    for (const Command& other : commands()) {
      if (flag_named(other, name) == nullptr) continue;
      refuse(value, fmt::format("'{}' is no option of {}; if it is meant for {}, put it under a line [{}]",
                                key, command_.name, other.name, other.name));
    }
    std::vector<std::string> names{"inputs"};
    for (const Flag& flag : command_.flags) names.push_back(flag.name == "step" ? "steps" : flag.name);
    if (value.is_table()) {
      for (const Command& other : commands()) names.push_back(other.name);
    }
    refuse(value, fmt::format("unknown key '{}'; did you mean '{}'? See 'pointsweep {} --help'", key,
                              nearest_spelling(name, names), command_.name));
  }

  void add(const std::string& key, const Flag* flag, const toml::node& value) {
    if (flag != nullptr && flag->value.empty() && !value.is_boolean())
      refuse(value, fmt::format("'{}' takes true or false, without quotes", key));
    if (flag != nullptr && !flag->value.empty() && flag->value != "EXPR" && value.is_boolean())
      refuse(value, fmt::format("'{}' takes {}, not true or false", key, flag->value));
    const bool takes_steps = flag != nullptr && flag->completion == Completion::step;
    const char separator = flag != nullptr && flag->value == "WxH" ? 'x' : ',';
    const std::string text =
        takes_steps && value.is_table() ? step_of(*value.as_table()) : typed(key, value, separator);
    if (text.empty() || text.find('\0') != std::string::npos)
      refuse(value, fmt::format("'{}' has no usable value; give one, or remove the key", key));
    if (takes_steps) check_step(text, value);
    values_.push_back({flag != nullptr ? flag->name : "", text, place_of(value)});
  }

  std::string typed(const std::string& key, const toml::node& value, char separator) const {
    if (const auto* text = value.as_string()) return text->get();
    if (const auto* whole = value.as_integer()) return std::to_string(whole->get());
    if (const auto* number = value.as_floating_point()) return fmt::format("{}", number->get());
    if (const auto* truth = value.as_boolean()) return truth->get() ? "true" : "false";
    if (!value.is_array())
      refuse(value, fmt::format("'{}' takes text in quotes, a number, or a list of those", key));
    std::vector<std::string> parts;
    for (const toml::node& element : *value.as_array()) parts.push_back(typed(key, element, separator));
    return joined(parts, std::string{separator});
  }

  /// Judges the name and the options, but opens none of the step's files.
  void check_step(std::string_view text, const toml::node& node) const try {
    const std::string_view name = text.substr(0, text.find(':'));
    const StepInfo& step = steps_.find(name);
    const Options options(step.options, step.name, text.substr(std::min(name.size() + 1, text.size())));
  } catch (const UsageError& error) {
    refuse(node, error.what());
  }

  std::string step_of(const toml::table& step) const {
    const auto* const name = step.get_as<std::string>("name");
    if (name == nullptr) refuse(step, "this step has no name; add one, such as name = \"normals\"");
    std::string text = name->get();
    for (const auto& [key, value] : entries_of(step)) {
      if (key == "name") continue;
      text += (text.find(':') == std::string::npos ? ":" : ",") + key + "=" + typed(key, *value, ',');
    }
    return text;
  }

  const std::string& path_;
  const Command& command_;
  StepRegistry steps_;
  std::vector<ConfigValue> values_;
};

}  // namespace

std::vector<ConfigValue> read_config(const std::string& path, const Command& command) {
  const toml::table file = parse_file(path);
  std::vector<Entry> common = entries_of(file);
  std::erase_if(common,
                [](const Entry& entry) { return entry.value->is_table() && command_named(entry.key); });
  ConfigReader reader(path, command);
  reader.take(common);
  if (const auto* own = file.get_as<toml::table>(command.name)) reader.take(entries_of(*own));
  return reader.values();
}

}  // namespace pointsweep::cli
