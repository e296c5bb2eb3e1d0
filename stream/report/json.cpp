#include "stream/report/json.h"

#include <nlohmann/json.hpp>

namespace pointsweep {
namespace {

using Json = nlohmann::ordered_json;

Json or_null(const std::string& text) {
  return text.empty() ? Json() : Json(text);
}

std::string dump(const Json& json) {
  return json.dump(2, ' ', false, Json::error_handler_t::replace) + "\n";
}

Json or_null(const std::optional<double>& number) {
  return number ? Json(*number) : Json();
}

/// An object from each value that occurs to its points.
Json or_null(const std::optional<ValueCounts>& counts) {
  if (!counts) return {};
  Json json = Json::object();
  for (std::size_t value = 0; value < counts->size(); ++value) {
    if ((*counts)[value] > 0) json[std::to_string(value)] = (*counts)[value];
  }
  return json;
}

void add_lists(Json& json, const Report& report) {
  for (const char* list : {"phases", "tallies", "figures", "skipped", "samples"}) json[list] = Json::array();
  for (const PhaseTime& phase : report.phases)
    json["phases"].push_back({{"name", phase.name}, {"seconds", phase.seconds}});
  for (const Tally& tally : report.tallies) {
    json["tallies"].push_back({{"step", tally.step}, {"what", tally.what}, {"points", tally.points}});
  }
  for (const Figure& figure : report.figures)
    json["figures"].push_back({{"step", figure.step}, {"what", figure.what}, {"value", figure.value}});
  for (const SkippedInput& input : report.skipped)
    json["skipped"].push_back({{"path", input.path}, {"reason", input.reason}});
  for (const SweepSample& sample : report.samples) {
    json["samples"].push_back({{"sweep", sample.sweep},
                               {"admitted", sample.admitted},
                               {"kd_heap", sample.kd_heap},
                               {"sorting_buffer", sample.sorting_buffer},
                               {"fifos", sample.fifos},
                               {"memory_bytes", sample.memory_bytes}});
  }
}

}  // namespace

std::string to_json(const RunRecord& record) {
  const Report& report = record.report;
  Json json{{"version", record.version},
            {"command", record.command},
            {"exit_code", record.exit_code},
            {"error", or_null(record.error)},
            {"points_in", report.points_in},
            {"points_out", report.points_out},
            {"non_finite_points", report.non_finite_points},
            {"seconds", report.seconds},
            {"threads", report.threads},
            {"memory_budget_bytes", report.memory_budget_bytes},
            {"peak_memory_bytes", report.peak_memory_bytes},
            {"scratch_bytes", report.scratch_bytes},
            {"spilled_bytes", report.spilled_bytes},
            {"axis", or_null(report.axis)},
            {"sort_levels", report.sort_levels},
            {"tiles", report.tiles},
            {"sweeps", report.sweeps},
            {"searches", report.searches},
            {"peak_active_points", report.peak_active_points},
            {"warnings", report.warnings}};
  if (record.job) {
    json["tasks_run"] = record.job->tasks_run;
    json["tasks_reused"] = record.job->tasks_reused;
    json["outputs_written"] = record.job->outputs_written;
    json["outputs_reused"] = record.job->outputs_reused;
  }
  add_lists(json, report);
  return dump(json);
}

std::string to_json(const CloudInfo& info) {
  Json json{{"files", info.files},
            {"format", info.format},
            {"points", info.points},
            {"non_finite_points", info.non_finite_points},
            {"bounds", nullptr},
            {"columns", Json::array()},
            {"crs", or_null(info.system.identity)},
            {"wkt", or_null(info.crs.wkt)},
            {"units", nullptr},
            {"mixed_crs", info.mixed_crs},
            {"grid", nullptr},
            {"stations", info.stations},
            {"area", or_null(info.area)},
            {"density", or_null(info.density())},
            {"classes", or_null(info.census.classes)},
            {"returns", or_null(info.census.returns)}};
  const Box& box = info.bounds;
  if (!box.empty())
    json["bounds"] = {{"min", {box.lo.x, box.lo.y, box.lo.z}}, {"max", {box.hi.x, box.hi.y, box.hi.z}}};
  if (const Units& units = info.system.units; units.are_known && !info.mixed_crs)
    json["units"] = {{"horizontal", units.horizontal.name}, {"vertical", units.vertical.name}};
  if (info.grid) json["grid"] = {{"width", info.grid->width}, {"height", info.grid->height}};
  for (const Field& field : info.schema.fields()) {
    const ValueRange range = info.census.range_of(field.name);
    const bool is_text = info.text_columns.contains(field.name);
    const bool has_values = !is_text && range.lowest <= range.highest;
    json["columns"].push_back({{"name", field.name},
                               {"type", std::string(is_text ? "text" : name_of(field.type))},
                               {"scale", field.scale},
                               {"offset", field.offset},
                               {"min", has_values ? Json(range.lowest) : Json()},
                               {"max", has_values ? Json(range.highest) : Json()},
                               {"non_finite", range.non_finite}});
  }
  return dump(json);
}

}  // namespace pointsweep
