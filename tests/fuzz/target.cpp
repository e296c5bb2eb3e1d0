#include "tests/fuzz/target.h"

#include <map>

#include "stream/formats/registry.h"
#include "tests/fuzz/exercise.h"

namespace pointsweep::fuzz {
namespace {

std::map<std::string, Exercise>& defined_targets() {
  static std::map<std::string, Exercise> targets;
  return targets;
}

}  // namespace

Target::Target(const char* name, bool (*exercise)(std::string_view)) {
  defined_targets().emplace(name, exercise);
}

Exercise find_target(const std::string& name) {
  if (defined_targets().contains(name)) return defined_targets().at(name);
  const FileType type = type_of_path("." + name);
  if (type.format != nullptr) return [type](std::string_view bytes) { return exercise(*type.format, bytes); };
  if (type.compression == nullptr) return {};
  return [type](std::string_view bytes) { return exercise(*type.compression, bytes); };
}

}  // namespace pointsweep::fuzz
