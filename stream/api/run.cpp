#include <fmt/core.h>

#include <optional>

#include "core/system/crew.h"
#include "core/system/file.h"
#include "core/system/machine.h"
#include "core/system/places.h"
#include "stream/api/table_source.h"
#include "stream/api/tuned_run.h"
#include "stream/input/input_set.h"
#include "stream/input/text_warning.h"
#include "stream/output/output_set.h"
#include "stream/pipeline/disk_space.h"
#include "stream/pipeline/leading_crop.h"
#include "stream/pipeline/pipeline.h"
#include "stream/pipeline/rehearsal.h"
#include "stream/pipeline/selection.h"

namespace pointsweep {
namespace {

Runtime::Setup setup_for(const Settings& settings, const Tuning& tuning, const std::string& output) {
  if (settings.memory && *settings.memory < smallest_budget) {
    throw UsageError(fmt::format("a budget of {} is too small; use --memory 64M or more",
                                 describe_bytes(*settings.memory)));
  }
  const bool in_core = settings.engine == EngineKind::kdtree;
  return {.memory = std::min(unlimited_memory,
                             settings.memory.value_or(in_core ? unlimited_memory : default_memory_budget())),
          .cache = in_core ? MemoryBudget::Cache::unbounded : MemoryBudget::Cache::bounded,
          .threads = settings.threads > 0 ? settings.threads : default_thread_count(),
          .scratch_folder = settings.scratch.empty() ? default_scratch_folder(output) : settings.scratch,
          .tuning = tuning};
}

}  // namespace

void with_runtime(const Settings& settings, const Tuning& tuning, const std::string& output, Report& report,
                  const std::function<void(Runtime&)>& work) {
  report = {};
  Runtime::Setup setup = setup_for(settings, tuning, output);
  std::optional<Runtime> runtime(std::in_place, setup, report, settings.observer);
  Crew crew(runtime->threads);
  if (const unsigned wanted = runtime->threads; crew.size() < wanted) {
    setup.threads = crew.size();
    runtime.emplace(setup, report, settings.observer);
    runtime->monitor.notice(
        fmt::format("using {} of {} threads, as the system allows no more", crew.size(), wanted));
  }
  if (!settings.scratch.empty()) {
    File::scratch(settings.scratch);  // A wrong folder shows now, not an hour later.
    warn_of_ram_disk(settings.scratch, runtime->monitor);
  }
  crew.run([&] { work(*runtime); });
  if (runtime->store.peak_scratch_bytes() > 0) warn_of_ram_disk(setup.scratch_folder, runtime->monitor);
}

void run(const Files& files, const Chain& chain, const Settings& settings, const Tuning& tuning,
         Report& report, Tap* tap) {
  with_runtime(settings, tuning, files.output, report, [&](Runtime& runtime) {
    if (tap != nullptr) tap->start(runtime);
    check_systems(chain, runtime.memory);
    OutputSet outputs(files, runtime);
    const ColumnChoice columns{files.keep, files.drop};
    InputSet inputs(
        files, runtime,
        [&](const Schema& schema, std::uint64_t points, std::uint64_t spooled_bytes) {
          check_columns(schema, chain, columns);
          require_disk_space(estimate_disk_needs({schema, points, spooled_bytes}, files, chain, runtime),
                             outputs.disk_folder(), runtime);
        },
        region_to_read(chain, runtime));
    for (const NamedStep& named : chain) {
      for (const std::string& text : expressions_of(named))
        warn_of_text_in(text, inputs.metadata(), runtime.monitor);
    }
    if (tap != nullptr) tap->input(inputs);
    Pipeline pipeline(inputs, chain, {settings, runtime});
    outputs.write(inputs, *tapped(pipeline.process(outputs.part_starts(inputs), columns), tap),
                  pipeline.place());
    count_as_cropped(inputs.unread_points(), chain, report);
  });
}

Table run(const Table& points, const Chain& chain, const Settings& settings, const Tuning& tuning,
          Report& report) {
  Table result;
  with_runtime(settings, tuning, "", report, [&](Runtime& runtime) {
    static constexpr std::array<std::uint64_t, 1> whole{0};
    TableSource source(points);
    check_columns(source.schema(), chain, {});
    Pipeline pipeline(source, chain, {settings, runtime});
    const std::unique_ptr<RowStream> rows = pipeline.process(whole);
    result.schema = rows->schema();
    result.rows.reserve(rows->count(0) * result.schema.row_bytes());
    rows->drain([&](std::size_t, std::span<const std::byte> more) {
      result.rows.insert(result.rows.end(), more.begin(), more.end());
    });
  });
  return result;
}

void run(const Files& files, const Chain& chain, const Settings& settings, Report& report) {
  run(files, chain, settings, {}, report);
}

Table run(const Table& points, const Chain& chain, const Settings& settings, Report& report) {
  return run(points, chain, settings, {}, report);
}

}  // namespace pointsweep
