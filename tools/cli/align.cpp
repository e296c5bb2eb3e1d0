#include "pointsweep/align.h"

#include <fmt/core.h>

#include <algorithm>

#include "core/system/output_file.h"
#include "operators/comparing/transform.h"
#include "stream/formats/registry.h"
#include "stream/output/output_set.h"
#include "tools/cli/console.h"
#include "tools/cli/reports.h"
#include "tools/cli/settings.h"

namespace pointsweep::cli {
namespace {

void write_moved(const Files& files, const Matrix& matrix, const Settings& settings, Report& report) {
  Report moved;
  run(files, {{"transform", make_transform(matrix)}}, settings, moved);
  report.points_out = moved.points_out;
  report.seconds += moved.seconds;
  report.peak_memory_bytes = std::max(report.peak_memory_bytes, moved.peak_memory_bytes);
  report.scratch_bytes = std::max(report.scratch_bytes, moved.scratch_bytes);
  report.phases.insert(report.phases.end(), moved.phases.begin(), moved.phases.end());
  report.warnings.insert(report.warnings.end(), moved.warnings.begin(), moved.warnings.end());
}

}  // namespace

void align_command(const Arguments& arguments) {
  with_reports(arguments, [&](RunRecord& record) {
    Console console(arguments.has("quiet"));
    const Files files = files_of(arguments);
    const std::string matrix_path = arguments.text("matrix");
    Settings settings = settings_of(arguments, console);
    if (settings.scratch.empty()) settings.scratch = default_scratch_folder(matrix_path);
    if (!files.output.empty()) {
      if (std::ranges::count(files.inputs, "-") > 0)
        throw UsageError("-o reads the moving cloud twice, so it cannot come from standard input");
      if (files.output == matrix_path) throw UsageError("-o and --matrix name the same file; change one");
      if (!is_output_folder(files.output)) output_type(files.output, files.write);
    }
    AlignOptions options{.where = where_of(arguments), .read = files.read};
    if (arguments.has("start")) options.start = read_matrix(arguments.text("start"));
    OutputFile matrix_file(matrix_path, nullptr);

    const Alignment result = align(files.inputs, arguments.all("to"), options, settings, record.report);
    matrix_file.write(print_matrix(result.matrix));
    if (!files.output.empty()) write_moved(files, result.matrix, settings, record.report);
    matrix_file.commit();
    console.say(summary(record));
  });
}

}  // namespace pointsweep::cli
