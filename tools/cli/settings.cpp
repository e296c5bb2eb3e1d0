#include "tools/cli/settings.h"

#include "core/base/expression.h"
#include "stream/api/tuned_run.h"
#include "tools/cli/console.h"
#include "tools/cli/reports.h"

namespace pointsweep::cli {
namespace {

/// The flag's choices are declared in the order of the enumeration.
template <class Enum>
void choose(const Arguments& arguments, std::string_view flag, Enum& value) {
  if (const auto position = arguments.choice(flag)) value = static_cast<Enum>(*position);
}

}  // namespace

Files files_of(const Arguments& arguments) {
  const std::optional<double> tile = arguments.number("tile", 0, infinity);
  if (tile == 0) arguments.reject("tile", "a number above 0");
  return {arguments.operands(),
          arguments.text("output"),
          {arguments.text("input-format"), arguments.text("columns"), arguments.text("crs")},
          {arguments.text("output-format"), arguments.has("ascii"), arguments.has("scalar-prefix"),
           static_cast<int>(arguments.integer("color-depth", 8, 16).value_or(0))},
          arguments.has("skip-bad"),
          {},
          {},
          tile.value_or(0)};
}

std::string where_of(const Arguments& arguments) {
  std::string where = arguments.text("where");
  try {
    if (arguments.has("where")) const Expression parsed(where);
  } catch (const ColumnError& error) {
    throw ColumnError(std::string("--where: ") + error.what());
  }
  return where;
}

Settings settings_of(const Arguments& arguments, Observer& observer) {
  Settings settings{.memory = arguments.bytes("memory"),
                    .threads = static_cast<unsigned>(arguments.integer("threads", 1, 4096).value_or(0)),
                    .scratch = arguments.text("scratch"),
                    .observer = &observer};
  if (settings.memory && *settings.memory < smallest_budget) arguments.reject("memory", "64M or more");
  choose(arguments, "engine", settings.engine);
  choose(arguments, "split", settings.split);
  choose(arguments, "axis", settings.axis);
  choose(arguments, "order", settings.order);
  if (arguments.has("split") && settings.engine != EngineKind::kdtree) {
    throw UsageError("--split only applies to the kd-tree; add --engine kdtree");
  }
  return settings;
}

void with_resources(const Arguments& arguments, const std::function<void(Runtime&)>& work) {
  with_reports(arguments, [&](RunRecord& record) {
    Console console(arguments.has("quiet"));
    with_runtime(settings_of(arguments, console), {}, arguments.text("output"), record.report, work);
  });
}

}  // namespace pointsweep::cli
