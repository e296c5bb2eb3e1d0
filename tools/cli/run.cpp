// The commands that search for neighbours: run and knn.
#include <fmt/core.h>

#include <algorithm>
#include <iterator>

#include "core/base/words.h"
#include "pointsweep/steps.h"
#include "stream/api/tuned_run.h"
#include "stream/formats/registry.h"
#include "stream/report/snapshots.h"
#include "tools/cli/console.h"
#include "tools/cli/job.h"
#include "tools/cli/reports.h"
#include "tools/cli/settings.h"

namespace pointsweep::cli {
namespace {

std::vector<std::string> names_of(const Arguments& arguments, std::string_view flag) {
  std::vector<std::string> names;
  for (const std::string& list : arguments.all(flag))
    std::ranges::copy(names_in(list), std::back_inserter(names));
  if (names.empty() && arguments.has(flag)) arguments.reject(flag, "columns with commas between them");
  return names;
}

}  // namespace

void run_command(const Arguments& arguments) {
  with_reports(arguments, [&](RunRecord& record) {
    Console console(arguments.has("quiet"));
    const Settings settings = settings_of(arguments, console);
    const Chain chain = StepRegistry().parse(arguments.all("step"), where_of(arguments));
    if (chain.empty() && arguments.has("where"))
      throw UsageError(
          "--where chooses the points that steps act on; to remove the others, use -s filter:keep=EXPR");
    Snapshots snapshots(record);
    Files files = files_of(arguments);
    files.keep = names_of(arguments, "keep");
    files.drop = names_of(arguments, "drop");
    if (arguments.has("job")) {
      if (!run_as_job(arguments, files, settings, record)) return;
    } else {
      for (const char* flag : {"shards", "executor", "sbatch", "no-wait"}) {
        if (arguments.has(flag))
          throw UsageError(fmt::format("--{} only applies to a job; add --job DIR", flag));
      }
      run(files, chain, settings, {}, record.report, wants_html_report(arguments) ? &snapshots : nullptr);
    }
    console.say(summary(record));
    if (const auto& skipped = record.report.skipped; !skipped.empty()) {
      std::string message = fmt::format("left out {} of the inputs, and wrote the rest:", skipped.size());
      for (const SkippedInput& input : skipped) message += "\n  " + input.path;
      throw InputError(message);
    }
  });
}

void knn_command(const Arguments& arguments) {
  with_reports(arguments, [&](RunRecord& record) {
    Console console(arguments.has("quiet"));
    const Neighborhood neighborhood{
        static_cast<std::uint32_t>(*arguments.integer("neighbors", 1, max_neighbors)),
        arguments.number("radius", 0, infinity).value_or(infinity)};
    if (neighborhood.radius == 0) arguments.reject("radius", "a number above 0");
    const Files files = files_of(arguments);
    if (const Format* format = type_of_path(files.output).format; format != nullptr && format->name != "npy")
      arguments.reject("output", "a name such as graph.npy");
    write_neighbors(files, neighborhood, where_of(arguments), settings_of(arguments, console), record.report);
    console.say(summary(record));
  });
}

}  // namespace pointsweep::cli
