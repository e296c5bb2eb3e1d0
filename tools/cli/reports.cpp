#include "tools/cli/reports.h"

#include <list>

#include "core/system/output_file.h"
#include "stream/report/html.h"
#include "stream/report/json.h"
#include "stream/report/text.h"
#include "tools/cli/console.h"
#include "tools/cli/help.h"
#include "tools/cli/outcome.h"

namespace pointsweep::cli {
namespace {

bool is_html(const std::string& path) {
  return has_extension(path, ".html") || has_extension(path, ".htm");
}

class ReportFile {
 public:
  explicit ReportFile(const std::string& path) : is_html_(is_html(path)), file_(path) {}

  void write(const RunRecord& record) {
    file_.write(is_html_ ? to_html(record) : to_json(record));
    file_.commit();
  }

 private:
  bool is_html_;
  OutputFile file_;
};

}  // namespace

bool wants_html_report(const Arguments& arguments) {
  return std::ranges::any_of(arguments.all("report"), is_html);
}

void with_reports(const Arguments& arguments, const std::function<void(RunRecord&)>& work) {
  RunRecord record{.version = std::string(version()),
                   .command = {"pointsweep", arguments.command().name},
                   .output = arguments.text("output")};
  record.command.insert(record.command.end(), arguments.words().begin(), arguments.words().end());
  std::list<ReportFile> files;
  std::exception_ptr failure;
  const auto attempt = [&](const auto& action) {
    try {
      action();
    } catch (const std::exception& error) {
      if (failure) return print_message(std::string("warning: ") + error.what() + "\n");
      failure = std::current_exception();
      const Outcome outcome = Outcome::of(failure);
      record.exit_code = outcome.status();
      record.error = outcome.error;
    }
  };
  for (const std::string& path : arguments.all("report")) {
    attempt([&] {
      if (!is_html(path) && !has_extension(path, ".json")) {
        throw UsageError("--report takes a name that ends in .json or .html, not '" + path + "'");
      }
      files.emplace_back(path);
    });
  }
  if (!failure) attempt([&] { work(record); });
  for (ReportFile& file : files) attempt([&] { file.write(record); });
  if (failure) std::rethrow_exception(failure);
}

}  // namespace pointsweep::cli
