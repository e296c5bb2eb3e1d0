#include "stream/formats/common/table_writer.h"

#include <fmt/core.h>
#include <tbb/parallel_for.h>

#include <algorithm>

#include "core/base/numbers.h"
#include "core/base/scalar.h"
#include "core/base/words.h"
#include "core/tables/cells.h"
#include "core/tables/wrapped_cells.h"
#include "pointsweep/error.h"
#include "stream/formats/common/divisible.h"
#include "stream/formats/common/text_store.h"

namespace pointsweep {
namespace {

class TableWriter final : public Writer, public Divisible {
 public:
  TableWriter(ByteSink& sink, RecordLayout layout, Runtime& runtime)
      : sink_(sink),
        layout_(std::move(layout)),
        monitor_(runtime.monitor),
        records_(runtime.charge("the records of the output")),
        text_(runtime.charge("the text of the output")) {
    for (const ScalarType type : layout_.types) sizes_.push_back(size_of(type));
    layout_.spellings.resize(sizes_.size());
    for (const Spelling& spelling : layout_.spellings) {
      longest_line_ += std::max(longest_number, longest_cell(spelling.longest_text.value_or(0))) +
                       spelling.lead.value_or(" ").size();
    }
  }

  void write(std::span<const std::byte> rows) override {
    const RowMap& map = layout_.map;
    if (layout_.encoding == Encoding::little_endian && map.is_identity()) return sink_.write(rows);
    const bool text = layout_.encoding == Encoding::text;
    const std::size_t block = text ? 4 * mebibyte / longest_line_ : 256 * kibibyte / map.to_bytes();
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

  void finish() override {
    if (layout_.write_trailer) layout_.write_trailer();
  }

 private:
  char* print_line(const std::byte* record, char* out, std::optional<TextStore::Cursor>& texts) const {
    for (std::size_t i = 0; i < sizes_.size(); ++i) {
      const Spelling& spelling = layout_.spellings[i];
      if (spelling.lead) {
        out = std::ranges::copy(*spelling.lead, out).out;
      } else if (i > 0) {
        *out++ = layout_.separator;
      }
      if (spelling.longest_text) {
        const std::string_view text = texts->text(load<double>(record));
        out = print_cell(out, text.substr(0, *spelling.longest_text), layout_.separator);
      } else if (spelling.decimals) {
        out = print_decimals(out, load<double>(record), *spelling.decimals);
      } else {
        out = print_scalar(out, layout_.types[i], record);
      }
      record += sizes_[i];
    }
    return std::ranges::copy(layout_.line_end, out).out;
  }

  /// Prints parts of the records side by side, and closes the gaps between them.
  std::span<const std::byte> print(std::size_t count) {
    constexpr std::size_t part_rows = 1024;
    text_.resize(count * longest_line_);
    std::vector<std::span<char>> parts((count + part_rows - 1) / part_rows);
    tbb::parallel_for(std::size_t{0}, parts.size(), [&](std::size_t part) {
      char* const begin = &text_[part * part_rows * longest_line_];
      char* out = begin;
      std::optional<TextStore::Cursor> texts;
      if (layout_.texts) texts.emplace(*layout_.texts);
      for (std::size_t i = part * part_rows; i < std::min(count, (part + 1) * part_rows); ++i) {
        out = print_line(&records_[i * layout_.map.to_bytes()], out, texts);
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
  std::size_t longest_line_ = layout_.line_end.size();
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
  types.push_back(type);
  if (type == ScalarType::float64) spelling().decimals = decimals_of(field);
  return type;
}

void RecordLayout::add_text(const Field& field, const TextField& text) {
  add(field);
  // A step may have put any number there.
  spelling().longest_text = std::max(text.longest, longest_number);
}

Spelling& RecordLayout::spelling() {
  spellings.resize(types.size());
  return spellings.back();
}

char* print_cell(char* out, std::string_view text, char separator) {
  const bool has_blanks = separator == ' ' && (text.empty() || text.find(' ') != std::string_view::npos);
  const bool is_guarded = text::needs_formula_guard(text);
  const bool is_quoted = has_blanks || text.find_first_of(",;|\t\"\r\n") != std::string_view::npos ||
                         text::comment_text(text) || text.ends_with('\'');
  const bool keeps_breaks = is_quoted && text::may_wrap(text);
  if (is_quoted) *out++ = '"';
  if (is_guarded) *out++ = '\'';
  for (const char c : text) {
    if (c == '"') *out++ = '"';
    *out++ = (c == '\r' || c == '\n') && !keeps_breaks ? ' ' : c;
  }
  if (is_quoted) *out++ = '"';
  return out;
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
