#include "pointsweep/align.h"

#include <fmt/core.h>

#include <algorithm>

#include "core/system/output_file.h"
#include "core/system/paths.h"
#include "operators/comparing/transform.h"
#include "stream/formats/registry.h"
#include "stream/output/output_set.h"
#include "tools/cli/console.h"
#include "tools/cli/reports.h"
#include "tools/cli/settings.h"

namespace pointsweep::cli {
namespace {

/// However the paths are spelt, and whether or not the file exists yet.
bool name_one_file(const std::string& a, const std::string& b) {
  const std::string first = follow_links(a);
  const std::string second = follow_links(b);
  const PathStatus folder = examine(folder_of(first));
  return first == second || (file_name_of(first) == file_name_of(second) && folder.kind == PathKind::folder &&
                             folder.stamp == examine(folder_of(second)).stamp);
}

void refuse_matrix_over_cloud(const std::string& matrix_path, const std::vector<std::string>& clouds) {
  for (const std::string& cloud : clouds) {
    if (cloud != "-" && name_one_file(cloud, matrix_path)) {
      throw UsageError(fmt::format(
          "--matrix would replace the cloud {}; give it a name of its own, such as motion.txt", cloud));
    }
  }
}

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
    refuse_matrix_over_cloud(matrix_path, files.inputs);
    refuse_matrix_over_cloud(matrix_path, arguments.all("to"));
    if (!files.output.empty()) {
      if (std::ranges::count(files.inputs, "-") > 0)
        throw UsageError("-o reads the moving cloud twice, so it cannot come from standard input");
      if (name_one_file(files.output, matrix_path))
        throw UsageError("-o and --matrix name the same file; change one");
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
