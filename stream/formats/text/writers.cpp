#include "stream/formats/text/writers.h"

#include <fmt/core.h>

#include <algorithm>

#include "core/base/numbers.h"
#include "core/base/scalar.h"
#include "core/base/words.h"
#include "pointsweep/error.h"
#include "stream/formats/common/column_names.h"
#include "stream/formats/common/table_writer.h"
#include "stream/formats/common/text_store.h"

namespace pointsweep::text {
namespace {

using Names = std::vector<std::string>;

/// x, y and z, and then the others in their order.
Names all_columns(const Schema& schema) {
  Names names{"x", "y", "z"};
  for (const Field& field : schema.fields()) {
    if (!is_coordinate(field.name)) names.push_back(field.name);
  }
  return names;
}

bool has_all(const Schema& schema, const Names& names) {
  return std::all_of(names.begin(), names.end(), [&](const std::string& name) { return schema.find(name); });
}

/// The columns of PTS and PTX, where colour can only follow an intensity.
Names scanner_columns(const Schema& schema, bool always_intensity) {
  if (has_all(schema, {"red", "green", "blue"})) return {"x", "y", "z", "intensity", "red", "green", "blue"};
  if (always_intensity || has_all(schema, {"intensity"})) return {"x", "y", "z", "intensity"};
  return {"x", "y", "z"};
}

/// Text has no types, so every float is printed as the double that it equals. A column that the rows
/// lack is 0, and the columns that `names` lacks are reported.
RecordLayout lay_out(const ByteSink& sink, std::string_view format, const OutputHeader& header,
                     const Names& names, Holds holds, Monitor& monitor) {
  RecordLayout layout(header.schema);
  layout.encoding = Encoding::text;
  for (const std::string& name : names) {
    const Field* field = header.schema.find(name);
    if (field == nullptr) {
      monitor.notice(
          fmt::format("{}: {} needs a column '{}', which is written as 0", sink.name(), format, name));
      layout.map.zeros(1);
      layout.types.push_back(ScalarType::uint8);
    } else if (const TextField* text = find_text_field(header.metadata, *field)) {
      layout.add_text(*field, *text);
      layout.texts = header.metadata.texts;
    } else if (is_integer(field->type) && !is_coordinate(name)) {
      layout.add(*field);
    } else {
      layout.add_as(*field, ScalarType::float64);
    }
  }
  Names lost = all_columns(header.schema);
  std::erase_if(lost,
                [&](const std::string& name) { return std::count(names.begin(), names.end(), name) > 0; });
  if (!lost.empty()) {
    monitor.warn(fmt::format("{}: {} cannot hold the columns {}; CSV and PLY keep them", sink.name(), format,
                             listed(lost)));
  }
  warn_of_lost_metadata(sink, format, header, holds, monitor);
  return layout;
}

std::string joined(const Names& names, char separator) {
  std::string line;
  for (const std::string& name : names) {
    std::string cell(longest_cell(name.size()), ' ');
    line.append(cell.data(), print_cell(cell.data(), name, separator)).push_back(separator);
  }
  line.back() = '\n';
  return line;
}

/// PTX marks a gap in the grid by the position 0 0 0.
class GapWriter final : public Writer {
 public:
  GapWriter(ByteSink& sink, std::string_view header, RecordLayout layout, Runtime& runtime)
      : sink_(sink),
        monitor_(runtime.monitor),
        map_(layout.map),
        records_(runtime.charge("the records of the output")) {
    layout.map = RowMap(map_.to_bytes());
    layout.map.copy(0, map_.to_bytes());
    table_ = open_table_writer(sink, header, std::move(layout), runtime);
  }

  void write(std::span<const std::byte> rows) override {
    while (!rows.empty()) {
      const std::size_t count = std::min<std::size_t>(rows.size() / map_.from_bytes(), 16384);
      records_.resize(count * map_.to_bytes());
      map_.apply(rows.data(), records_.data(), count);
      for (std::size_t at = 0; at < records_.size(); at += map_.to_bytes()) {
        const auto position = load<Vec3>(&records_[at]);
        if (position == Vec3{0, 0, 0}) ++at_origin_;
        if (!is_finite(position)) store(&records_[at], Vec3{0, 0, 0});
      }
      table_->write(records_);
      rows = rows.subspan(count * map_.from_bytes());
    }
  }

  void finish() override {
    table_->finish();
    if (at_origin_ == 0) return;
    monitor_.warn(
        fmt::format("{}: in PTX 0 0 0 marks a gap, so {} point(s) at the origin will be read as gaps",
                    sink_.name(), at_origin_));
  }

 private:
  ByteSink& sink_;
  Monitor& monitor_;
  RowMap map_;
  Buffer<std::byte> records_;
  std::unique_ptr<Writer> table_;
  std::uint64_t at_origin_ = 0;
};

}  // namespace

std::unique_ptr<Writer> open_xyz_writer(ByteSink& sink, const OutputHeader& header,
                                        const WriteOptions& /*options*/, Runtime& runtime) {
  Names names = all_columns(header.schema);
  RecordLayout layout = lay_out(sink, "XYZ", header, names, {}, runtime.monitor);
  make_words(names, sink, runtime.monitor);
  const bool needs_header = names.size() > 3 || header.count == 0;
  return open_table_writer(sink, needs_header ? "# " + joined(names, ' ') : "", std::move(layout), runtime);
}

std::unique_ptr<Writer> open_csv_writer(ByteSink& sink, const OutputHeader& header,
                                        const WriteOptions& /*options*/, Runtime& runtime) {
  const Names names = all_columns(header.schema);
  RecordLayout layout = lay_out(sink, "CSV", header, names, {}, runtime.monitor);
  layout.separator = ',';
  return open_table_writer(sink, joined(names, ','), std::move(layout), runtime);
}

std::unique_ptr<Writer> open_pwn_writer(ByteSink& sink, const OutputHeader& header,
                                        const WriteOptions& /*options*/, Runtime& runtime) {
  const Names names{"x", "y", "z", "nx", "ny", "nz"};
  if (!has_all(header.schema, names)) {
    throw InputError(fmt::format(
        "{}: PWN holds points with normals, and these have none; add -s normals, or write XYZ", sink.name()));
  }
  return open_table_writer(sink, "", lay_out(sink, "PWN", header, names, {}, runtime.monitor), runtime);
}

std::unique_ptr<Writer> open_pts_writer(ByteSink& sink, const OutputHeader& header,
                                        const WriteOptions& /*options*/, Runtime& runtime) {
  RecordLayout layout =
      lay_out(sink, "PTS", header, scanner_columns(header.schema, false), {}, runtime.monitor);
  return open_table_writer(sink, fmt::format("{}\n", header.count), std::move(layout), runtime);
}

std::unique_ptr<Writer> open_ptx_writer(ByteSink& sink, const OutputHeader& header,
                                        const WriteOptions& /*options*/, Runtime& runtime) {
  RecordLayout layout = lay_out(sink, "PTX", header, scanner_columns(header.schema, true),
                                {.grid = true, .one_station = true}, runtime.monitor);
  const Grid grid = grid_of(header).value_or(Grid{header.count, 1});
  const Vec3 station = only_station(header.metadata).value_or(Vec3{0, 0, 0});
  // The points stay in the cloud's frame, so that they keep every digit: the matrix is the identity.
  const std::string text =
      fmt::format("{}\n{}\n{} {} {}\n1 0 0\n0 1 0\n0 0 1\n1 0 0 0\n0 1 0 0\n0 0 1 0\n0 0 0 1\n", grid.height,
                  grid.width, print_real(station.x), print_real(station.y), print_real(station.z));
  return std::make_unique<GapWriter>(sink, text, std::move(layout), runtime);
}

}  // namespace pointsweep::text
