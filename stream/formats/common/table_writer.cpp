#include "stream/formats/common/table_writer.h"

#include <fmt/core.h>
#include <tbb/parallel_for.h>

#include <algorithm>

#include "core/base/numbers.h"
#include "core/base/words.h"
#include "pointsweep/error.h"

namespace pointsweep {
namespace {

class TableWriter final : public Writer {
 public:
  TableWriter(ByteSink& sink, RecordLayout layout, Runtime& runtime)
      : sink_(sink),
        layout_(std::move(layout)),
        monitor_(runtime.monitor),
        records_(runtime.charge("the records of the output")),
        text_(runtime.charge("the text of the output")) {
    for (const ScalarType type : layout_.types) sizes_.push_back(size_of(type));
  }

  void write(std::span<const std::byte> rows) override {
    const RowMap& map = layout_.map;
    if (layout_.encoding == Encoding::little_endian && map.is_identity()) return sink_.write(rows);
    const bool text = layout_.encoding == Encoding::text;
    const std::size_t block = text ? 4 * mebibyte / longest_line() : 256 * kibibyte / map.to_bytes();
    while (!rows.empty()) {
      const std::size_t count = std::min(std::max<std::size_t>(block, 1), rows.size() / map.from_bytes());
      ensure(count > 0, "a writer is given part of a row");
      records_.resize(count * map.to_bytes());
      map.apply(rows.data(), records_.data(), count);
      if (layout_.encoding == Encoding::big_endian) swap_bytes(layout_.types, records_);
      sink_.write(text ? print(count) : records_);
      rows = rows.subspan(count * map.from_bytes());
      monitor_.advance(0);
    }
  }

  void finish() override {}

 private:
  std::size_t longest_line() const { return layout_.types.size() * (longest_number + 1); }

  char* print_line(const std::byte* record, char* out) const {
    for (std::size_t i = 0; i < sizes_.size(); ++i) {
      out = print_scalar(out, layout_.types[i], record);
      *out++ = layout_.separator;
      record += sizes_[i];
    }
    out[-1] = '\n';
    return out;
  }

  /// Prints parts of the records side by side, and closes the gaps between them.
  std::span<const std::byte> print(std::size_t count) {
    constexpr std::size_t part_rows = 1024;
    text_.resize(count * longest_line());
    std::vector<std::span<char>> parts((count + part_rows - 1) / part_rows);
    tbb::parallel_for(std::size_t{0}, parts.size(), [&](std::size_t part) {
      char* const begin = &text_[part * part_rows * longest_line()];
      char* out = begin;
      for (std::size_t i = part * part_rows; i < std::min(count, (part + 1) * part_rows); ++i) {
        out = print_line(&records_[i * layout_.map.to_bytes()], out);
      }
      parts[part] = {begin, out};
    });
    std::size_t size = 0;
    for (const std::span<char> part : parts) {
      std::char_traits<char>::move(&text_[size], part.data(), part.size());
      size += part.size();
    }
    return std::as_bytes(std::span(text_).first(size));
  }

  ByteSink& sink_;
  RecordLayout layout_;
  Monitor& monitor_;
  std::vector<std::size_t> sizes_;
  Buffer<std::byte> records_;
  Buffer<char> text_;
};

}  // namespace

ScalarType RecordLayout::add(const Field& field) {
  if (field.is_scaled()) return add_as(field, ScalarType::float64);
  map.copy(field.position, size_of(field.type));
  return types.emplace_back(field.type);
}

ScalarType RecordLayout::add_as(const Field& field, ScalarType type) {
  map.convert(field, type);
  return types.emplace_back(type);
}

std::unique_ptr<Writer> open_table_writer(ByteSink& sink, std::string_view header, RecordLayout layout,
                                          Runtime& runtime) {
  if (!header.empty()) sink.write(std::as_bytes(std::span(header)));
  return std::make_unique<TableWriter>(sink, std::move(layout), runtime);
}

std::optional<Grid> grid_of(const OutputHeader& header) {
  const auto& grid = header.metadata.grid;
  const bool fits = grid && grid->width > 0 && grid->height > 0 && header.count % grid->width == 0 &&
                    header.count / grid->width == grid->height;
  return fits ? grid : std::nullopt;
}

std::optional<Vec3> only_station(const Metadata& metadata) {
  if (metadata.stations.empty()) return std::nullopt;
  for (const Station& station : metadata.stations) {
    if (station.origin != metadata.stations.front().origin) return std::nullopt;
  }
  return metadata.stations.front().origin;
}

void warn_of_lost_metadata(const ByteSink& sink, std::string_view format, const OutputHeader& header,
                           Holds holds, Monitor& monitor) {
  const Metadata& metadata = header.metadata;
  std::vector<std::string> lost;
  if (!holds.notes && !(metadata.crs.wkt.empty() && metadata.crs.identity.empty())) {
    lost.emplace_back("the coordinate reference system (CRS)");
  }
  if (!holds.notes && !metadata.comments.empty()) lost.emplace_back("the comments");
  if (const auto grid = grid_of(header); grid && !holds.grid) {
    lost.push_back(fmt::format("the {} x {} grid", grid->width, grid->height));
  }
  const bool has_stations =
      std::any_of(metadata.stations.begin(), metadata.stations.end(), [](const Station& s) {
        return s.origin && *s.origin != Vec3{0, 0, 0};
      });
  if (has_stations && !(holds.one_station && only_station(metadata)))
    lost.emplace_back("the scanner positions");
  if (metadata.details && !holds.details) {
    if (std::string what = metadata.details->describe(); !what.empty()) lost.push_back(std::move(what));
  }
  if (!lost.empty()) monitor.warn(fmt::format("{}: {} cannot hold {}", sink.name(), format, listed(lost)));
}

}  // namespace pointsweep
