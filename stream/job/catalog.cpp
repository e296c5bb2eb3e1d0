// The single task between two phases, which spares the next one's tasks from opening every piece.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <optional>
#include <set>

#include "core/system/paths.h"
#include "stream/input/metadata_merger.h"
#include "stream/input/row_converter.h"
#include "stream/input/schema_merger.h"
#include "stream/job/portion.h"
#include "stream/job/task.h"

namespace pointsweep::job {
namespace {

struct Weighted {
  double x;
  double y;
  double weight;
};

double weight_of(std::span<const Weighted> sample) {
  double sum = 0;
  for (const Weighted& point : sample) sum += point.weight;
  return sum;
}

/// Cuts a territory into `count` that weigh about the same, each time across its sample's longer side.
void divide(const Territory& all, std::span<Weighted> sample, std::size_t count,
            std::vector<Territory>& parts) {
  if (count == 1 || sample.empty()) {
    parts.push_back(all);
    parts.resize(parts.size() + count - 1, {0, 0, 0, 0});
    return;
  }
  // Strays must not decide which side is the longer.
  const auto spread = [&](double Weighted::*axis) {
    std::ranges::sort(sample, {}, axis);
    return sample[sample.size() - 1 - sample.size() / 16].*axis - sample[sample.size() / 16].*axis;
  };
  const double depth = spread(&Weighted::y);
  const bool is_wide = spread(&Weighted::x) >= depth;
  const auto axis = is_wide ? &Weighted::x : &Weighted::y;
  if (!is_wide) std::ranges::sort(sample, {}, axis);
  const std::size_t lower = count / 2;
  double left = weight_of(sample) * static_cast<double>(lower) / static_cast<double>(count);
  std::size_t middle = 0;
  while (middle + 1 < sample.size() && (left -= sample[middle].weight) > 0) ++middle;
  const double line = sample[middle].*axis;
  middle = std::ranges::lower_bound(sample, line, {}, axis) - sample.begin();
  Territory low = all;
  Territory high = all;
  (is_wide ? low.east : low.north) = line;
  (is_wide ? high.west : high.south) = line;
  divide(low, sample.first(middle), lower, parts);
  divide(high, sample.subspan(middle), count - lower, parts);
}

/// Whether no territory has grown to many times its share.
bool is_balanced(const std::vector<Territory>& territories, std::span<Weighted> sample) {
  const double most = 4 * weight_of(sample) / static_cast<double>(territories.size());
  std::ranges::sort(sample, {}, &Weighted::x);
  return std::ranges::all_of(territories, [&](const Territory& territory) {
    double sum = 0;
    auto point = std::ranges::lower_bound(sample, territory.west, {}, &Weighted::x);
    for (; point != sample.end() && point->x < territory.east; ++point)
      sum += territory.holds(point->x, point->y) ? point->weight : 0;
    return sum <= most;
  });
}

PieceHead head_of(const Task& task, std::size_t number) {
  const std::string name = Task::name_of(task.level, number);
  std::optional<PieceHead> head = restore<PieceHead>(task.result_path(name));
  if (!head) throw Damaged{name};
  head->entry.task = name;
  return std::move(*head);
}

/// The schema that an `InputSet` of all inputs has.
Schema merged_schema(const Task& task, SchemaMerger& merger) {
  const Schema wide = merger.regridded();
  const std::size_t fields = wide.fields().size();
  std::vector<std::pair<double, double>> ranges(fields, {infinity, -infinity});
  std::vector<std::int64_t> values(2 * fields);
  for (std::size_t number = 0; number < task.plan.slices.size() && fields > 0; ++number) {
    const PieceHead head = head_of(task, number);
    if (head.entry.rows == 0) continue;
    RowConverter(head.lineage.schema, wide, task.plan.inputs[task.plan.slices[number].input].path)
        .convert(std::as_bytes(std::span(head.findings.extremes)),
                 reinterpret_cast<std::byte*>(values.data()));
    for (std::size_t at = 0; at < values.size(); ++at) {
      auto& [least, greatest] = ranges[at % fields];
      least = std::min(least, static_cast<double>(values[at]));
      greatest = std::max(greatest, static_cast<double>(values[at]));
    }
  }
  for (std::size_t field = 0; field < fields; ++field)
    merger.narrow(wide.fields()[field].name, ranges[field].first, ranges[field].second);
  return merger.result();
}

void add_piece(const PieceHead& head, Catalog& catalog, std::optional<PortionDrawer>& drawer) {
  catalog.pieces.push_back(head.entry);
  catalog.moments.add(head.moments);
  if (drawer) drawer->add(head);
}

void note_magnitude(Catalog& catalog, const Schema& schema) {
  for (const char* axis : {"x", "y", "z"})
    catalog.magnitude = std::max(catalog.magnitude, std::abs(schema.find(axis)->offset));
}

Catalog list_surveys(const Task& task, const std::optional<Catalog>& earlier,
                     std::optional<PortionDrawer>& drawer, Runtime& runtime) {
  const Plan& plan = task.plan;
  Catalog catalog;
  SchemaMerger schemas;
  MetadataMerger metadata(runtime.memory);
  Buffer<Weighted> sample(runtime.charge("drawing the shards"));
  const std::size_t stride = plan.slices.size() / 1024 + 1;
  for (std::size_t number = 0; number < plan.slices.size(); ++number) {
    const PieceHead head = head_of(task, number);
    const Findings& findings = head.findings;
    const std::string& path = plan.inputs[plan.slices[number].input].path;
    if (plan.slices[number].first == 0) schemas.add(head.lineage.schema, path);
    metadata.add_crs(findings.crs, path);
    note_magnitude(catalog, head.lineage.schema);
    if (findings.has_texts) catalog.obstacle = path + " has columns of text";
    catalog.has_stations = catalog.has_stations || findings.has_stations;
    const std::size_t points = findings.sample.size() / 2;
    for (std::size_t at = number % stride; at < points; at += stride) {
      sample.push_back({findings.sample[2 * at], findings.sample[2 * at + 1],
                        static_cast<double>(head.entry.rows) / static_cast<double>(points)});
    }
    add_piece(head, catalog, drawer);
    runtime.monitor.advance(0);
  }
  catalog.lineage.schema = merged_schema(task, schemas);
  note_magnitude(catalog, catalog.lineage.schema);

  const bool is_merged = plan.inputs[0].output.empty();
  const bool has_tail = !names_between(task.chain, plan.tail, task.chain.size()).empty();
  const auto removes = [](const Span& span) { return !span.removers.empty(); };
  if (metadata.result().crs != plan.crs) catalog.obstacle = "a CRS is stated after the points";
  if (catalog.has_stations && has_tail && std::ranges::any_of(plan.spans, removes))
    catalog.obstacle = "scanner positions are needed after points are removed";
  if (is_merged && !plan.has_tight_bounds && is_placed_by_bounds(plan.output_format, catalog.lineage.schema))
    catalog.obstacle = "the grid of LAS is to be chosen for all points";
  if (!catalog.obstacle.empty())
    runtime.monitor.notice(fmt::format("one task does the whole run, as {}", catalog.obstacle));

  if (earlier && earlier->territories.size() == plan.shards && is_balanced(earlier->territories, sample)) {
    catalog.territories = earlier->territories;
  } else {
    divide({}, sample, plan.shards, catalog.territories);
  }
  return catalog;
}

Catalog list_shards(const Task& task, std::optional<PortionDrawer>& drawer, Runtime& runtime) {
  Catalog catalog = task.catalog(task.level - 1);
  if (!catalog.obstacle.empty()) return catalog;
  catalog.pieces.clear();
  catalog.moments = {};
  Lineage& lineage = catalog.lineage;
  std::set<std::string> computed(lineage.computed.begin(), lineage.computed.end());
  const std::size_t count = task.plan.spans[task.level - 1].is_spread ? task.plan.shards : 1;
  for (std::size_t number = 0; number < count; ++number) {
    const PieceHead head = head_of(task, number);
    if (number == 0) lineage.schema = head.lineage.schema;
    ensure(head.lineage.schema == lineage.schema, "two shards have different columns");
    computed.insert(head.lineage.computed.begin(), head.lineage.computed.end());
    lineage.keeps_order = lineage.keeps_order && head.lineage.keeps_order;
    add_piece(head, catalog, drawer);
    runtime.monitor.advance(0);
  }
  lineage.computed.assign(computed.begin(), computed.end());
  return catalog;
}

}  // namespace

TaskResult list_pieces(const Task& task, Runtime& runtime) {
  const std::string path = task.result_path(fmt::format("catalog{}-0", task.level));
  const std::optional<Catalog> earlier = restore<Catalog>(path);
  std::optional<PortionDrawer> drawer;
  if (task.level == task.plan.spans.size() && !task.plan.divisions.empty())
    drawer.emplace(task.plan, runtime);
  Catalog catalog =
      task.level == 0 ? list_surveys(task, earlier, drawer, runtime) : list_shards(task, drawer, runtime);
  if (drawer) catalog.portions = drawer->finish();
  if (earlier && packed(*earlier) == packed(catalog)) return {.was_reused = true};
  save(path, catalog);
  return {};
}

}  // namespace pointsweep::job
