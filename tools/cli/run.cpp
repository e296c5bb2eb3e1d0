// The commands that search for neighbours: run and knn.
#include <fmt/core.h>

#include "pointsweep/steps.h"
#include "stream/api/tuned_run.h"
#include "stream/formats/registry.h"
#include "stream/report/snapshots.h"
#include "tools/cli/console.h"
#include "tools/cli/reports.h"
#include "tools/cli/settings.h"

namespace pointsweep::cli {

void run_command(const Arguments& arguments) {
  with_reports(arguments, [&](RunRecord& record) {
    Console console(arguments.has("quiet"));
    const Settings settings = settings_of(arguments, console);
    const Chain chain = StepRegistry().parse(arguments.all("step"));
    Snapshots snapshots(record);
    run(files_of(arguments), chain, settings, {}, record.report,
        wants_html_report(arguments) ? &snapshots : nullptr);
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
    if (type_of_path(files.output).format != nullptr) arguments.reject("output", "a name such as graph.npy");
    write_neighbors(files, neighborhood, settings_of(arguments, console), record.report);
    console.say(summary(record));
  });
}

}  // namespace pointsweep::cli
