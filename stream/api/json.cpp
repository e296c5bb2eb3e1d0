#include "pointsweep/json.h"

#include "stream/api/tuned_run.h"
#include "stream/report/json.h"

namespace pointsweep {

std::string report_as_json(const Report& report, const std::optional<JobCounts>& counts) {
  return to_json(RunRecord{.report = report, .job = counts});
}

std::string info_as_json(const Files& files, const std::string& where, const Settings& settings,
                         Report& report) {
  std::string json;
  with_runtime(settings, {}, "", report,
               [&](Runtime& runtime) { json = to_json(inspect(files, where, runtime)); });
  return json;
}

}  // namespace pointsweep
