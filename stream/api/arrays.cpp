#include "pointsweep/arrays.h"

#include <fmt/core.h>

#include <array>

#include "stream/api/tuned_run.h"
#include "stream/arrays/array_sink.h"
#include "stream/arrays/source_rows.h"
#include "stream/formats/sinks.h"
#include "stream/input/text_warning.h"
#include "stream/output/output_metadata.h"
#include "stream/output/output_set.h"
#include "stream/pipeline/pipeline.h"
#include "stream/pipeline/rehearsal.h"

namespace pointsweep {
namespace {

constexpr std::array<std::uint64_t, 1> one_part{0};

/// `rows` are those of `source`, or the chosen ones.
Arrays arrays_after(const Chain& chain, RowSource& rows, const SourceRows& source,
                    const ColumnChoice& columns, const RunContext& context) {
  Runtime& runtime = context.runtime;
  for (const std::string& remark : source.merge_remarks()) runtime.monitor.warn(remark);
  Pipeline pipeline(rows, chain, context);
  const std::unique_ptr<RowStream> stream = pipeline.process(one_part, columns);
  ArraySink sink(stream->schema(), stream->schema(), stream->count(0));
  stream->drain([&](std::size_t, std::span<const std::byte> some) { sink.append(some); });
  source.verify_unchanged();
  const bool keeps_rows = stream->keeps_order() && sink.size() == source.size();
  return sink.finish(
      surviving(relocated(source.metadata(), 0, source.crs(), pipeline.place()), keeps_rows, runtime.monitor),
      runtime);
}

}  // namespace

Arrays read_arrays(const Source& source, const std::string& where, const WantedColumns& columns,
                   const Settings& settings, Report& report) {
  Arrays result;
  with_runtime(settings, {}, "", report, [&](Runtime& runtime) {
    const ColumnChoice choice{columns.keep, columns.drop};
    SourceRows all(source, runtime, [&](const Schema& schema, std::uint64_t, std::uint64_t) {
      RowExpression::choosing(where, Skips::nothing, schema);
      check_columns(schema, {}, choice);
    });
    warn_of_text_in(where, all.metadata(), runtime.monitor);
    const std::unique_ptr<RowSource> chosen = where.empty() ? nullptr : chosen_rows(all, where, runtime);
    result = arrays_after({}, chosen ? *chosen : all, all, choice, {settings, runtime});
    report.points_in = all.size();
  });
  return result;
}

Arrays process(const Source& source, const Chain& chain, const WantedColumns& columns,
               const Settings& settings, Report& report) {
  Arrays result;
  with_runtime(settings, {}, "", report, [&](Runtime& runtime) {
    check_systems(chain, runtime.memory);
    const ColumnChoice choice{columns.keep, columns.drop};
    SourceRows rows(source, runtime, [&](const Schema& schema, std::uint64_t, std::uint64_t) {
      check_columns(schema, chain, choice);
    });
    for (const NamedStep& named : chain) {
      for (const std::string& text : expressions_of(named))
        warn_of_text_in(text, rows.metadata(), runtime.monitor);
    }
    result = arrays_after(chain, rows, rows, choice, {settings, runtime});
  });
  return result;
}

void write_arrays(const Arrays& points, const std::string& output, const WriteOptions& options,
                  const Settings& settings, Report& report) {
  report = {};
  if (output.empty() || is_output_folder(output))
    throw UsageError(fmt::format("arrays are written to one file, and '{}' names none", output));
  const FileType type = output_type(output, options);
  with_runtime(settings, {}, output, report, [&](Runtime& runtime) {
    OutputFile file(output, &runtime.monitor);
    ArrayRows source(points, runtime);
    report.points_in = source.size();
    const std::unique_ptr<RowStream> rows = copied_rows(source, one_part, runtime);
    const OutputHeader header{source.schema(), source.metadata(), source.size(),
                              [&] { return rows->bounds(); }};
    const std::unique_ptr<Writer> writer = open_writer(file, type, header, options, runtime);
    rows->drain([&](std::size_t, std::span<const std::byte> some) { writer->write(some); });
    writer->finish();
    file.commit();
    report.points_out = source.size();
  });
}

}  // namespace pointsweep
