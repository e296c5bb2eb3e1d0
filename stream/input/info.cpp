#include "stream/input/info.h"

#include <algorithm>

#include "stream/formats/sources.h"
#include "stream/input/listing.h"
#include "stream/input/row_converter.h"
#include "stream/input/schema_merger.h"

namespace pointsweep {
namespace {

CloudInfo inspect_file(const std::string& path, const ReadOptions& options, Runtime& runtime) {
  InputFile input(path, options, runtime);
  CloudInfo info{.path = path, .format = input.type().name(), .files = 1, .schema = input.reader().schema()};
  const RowConverter to_positions(info.schema, Table::of(std::span<const Vec3>()).schema, input.name());
  Buffer<Vec3> positions(runtime.charge("a block of input"));
  runtime.monitor.begin_phase("read", input.reader().count().value_or(0));
  input.read_all([&](std::span<const std::byte> rows) {
    positions.resize(rows.size() / info.schema.row_bytes());
    to_positions.convert(rows, std::as_writable_bytes(std::span(positions)).data());
    for (const Vec3& position : positions) {
      if (is_finite(position)) {
        info.bounds.add(position);
      } else {
        ++info.non_finite_points;
      }
    }
    info.points += positions.size();
    runtime.monitor.advance(positions.size());
  });
  const Metadata metadata = input.metadata();
  info.crs = metadata.crs;
  info.system = summarize(info.crs, runtime.memory);
  info.grid = metadata.grid;
  info.stations = static_cast<std::uint64_t>(std::ranges::count_if(
      metadata.stations, [](const Station& station) { return station.origin.has_value(); }));
  return info;
}

void accumulate(CloudInfo& total, const CloudInfo& info, MemoryBudget& memory) {
  total.path.clear();
  total.grid.reset();
  if (total.format != info.format) total.format = "mixed";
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
  CloudInfo total;
  SchemaMerger schemas;
  for (const std::string& path : list_inputs(files, &runtime.monitor)) {
    const CloudInfo info = inspect_file(path, files.read, runtime);
    if (each) each(info);
    schemas.add(info.schema, path);
    if (total.files == 0) {
      total = info;
    } else {
      accumulate(total, info, runtime.memory);
    }
  }
  total.schema = schemas.result();
  return total;
}

}  // namespace pointsweep
