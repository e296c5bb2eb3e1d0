#include "stream/input/info.h"

#include <algorithm>

#include "stream/formats/sources.h"
#include "stream/input/chosen_rows.h"
#include "stream/input/listing.h"
#include "stream/input/row_converter.h"
#include "stream/input/schema_merger.h"

namespace pointsweep {
namespace {

/// What goes on from one input to the next.
struct Inspection {
  std::string_view where;
  Coverage coverage;
  Census census;
  std::vector<FileStart> starts;
  std::uint64_t rows_read = 0;
};

std::optional<RowExpression> condition_for(const Inspection& inspection, const CloudInfo& info) try {
  if (inspection.where.empty()) return std::nullopt;
  return RowExpression(inspection.where, info.schema, inspection.starts);
} catch (const ColumnError& error) {
  throw ColumnError(info.path + ": --where: " + error.what());
}

CloudInfo inspect_file(const std::string& path, const ReadOptions& options, Inspection& inspection,
                       Runtime& runtime) {
  InputFile input(path, options, runtime);
  CloudInfo info{.path = path, .format = input.type().name(), .files = 1, .schema = input.reader().schema()};
  const RowConverter to_positions(info.schema, Table::of(std::span<const Vec3>()).schema, input.name());
  Buffer<Vec3> positions(runtime.charge("a block of input"));
  Buffer<std::byte> chosen(runtime.charge("a block of input"));
  inspection.starts.push_back({inspection.rows_read});
  const std::optional<RowExpression> condition = condition_for(inspection, info);
  const std::size_t row_bytes = info.schema.row_bytes();
  runtime.monitor.begin_phase("read", input.reader().count().value_or(0));
  input.read_all([&](std::span<const std::byte> rows) {
    const std::size_t count = rows.size() / row_bytes;
    if (condition) {
      chosen.clear();
      append_chosen(*condition, inspection.rows_read, rows, row_bytes, chosen);
      rows = chosen;
    }
    inspection.rows_read += count;
    runtime.monitor.advance(count);
    if (rows.empty()) return;
    inspection.census.add(info.schema, rows);
    positions.resize(rows.size() / row_bytes);
    to_positions.convert(rows, std::as_writable_bytes(std::span(positions)).data());
    for (const Vec3& position : positions) {
      if (is_finite(position)) {
        info.bounds.add(position);
        inspection.coverage.add(position);
      } else {
        ++info.non_finite_points;
      }
    }
    info.points += positions.size();
  });
  const Metadata metadata = input.metadata();
  for (const TextField& field : metadata.text_fields) info.text_columns.insert(field.name);
  info.crs = metadata.crs;
  info.system = summarize(info.crs, runtime.memory);
  if (!condition) info.grid = metadata.grid;
  info.stations = static_cast<std::uint64_t>(std::ranges::count_if(
      metadata.stations, [](const Station& station) { return station.origin.has_value(); }));
  return info;
}

void accumulate(CloudInfo& total, const CloudInfo& info, MemoryBudget& memory) {
  total.path.clear();
  total.grid.reset();
  if (total.format != info.format) total.format = "mixed";
  total.text_columns.insert(info.text_columns.begin(), info.text_columns.end());
  total.files += info.files;
  total.points += info.points;
  total.non_finite_points += info.non_finite_points;
  total.stations += info.stations;
  total.bounds.add(info.bounds);
  total.mixed_crs = total.mixed_crs || !crs_conflict(total.crs, info.crs, memory).empty();
  if (total.mixed_crs || !says_more(info.crs, total.crs)) return;
  total.crs = info.crs;
  total.system = info.system;
}

}  // namespace

CloudInfo inspect(const Files& files, Runtime& runtime, const std::function<void(const CloudInfo&)>& each) {
  return inspect(files, "", runtime, each);
}

CloudInfo inspect(const Files& files, std::string_view where, Runtime& runtime,
                  const std::function<void(const CloudInfo&)>& each) {
  Inspection inspection{where, Coverage(runtime.memory)};
  CloudInfo total;
  SchemaMerger schemas;
  for (const std::string& path : list_inputs(files, &runtime.monitor)) {
    const CloudInfo info = inspect_file(path, files.read, inspection, runtime);
    if (each) each(info);
    schemas.add(info.schema, path);
    if (total.files == 0) {
      total = info;
    } else {
      accumulate(total, info, runtime.memory);
    }
  }
  total.schema = schemas.result();
  total.census = inspection.census;
  if (const auto area = inspection.coverage.area(); area && !total.mixed_crs) {
    const Vec3 metres = total.system.units.metres_at(total.bounds.center());
    total.area = *area * metres.x * metres.y;
  }
  runtime.monitor.report().points_in = inspection.rows_read;
  runtime.monitor.report().non_finite_points = total.non_finite_points;
  return total;
}

}  // namespace pointsweep
