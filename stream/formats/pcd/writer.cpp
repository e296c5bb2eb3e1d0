#include <fmt/core.h>

#include <algorithm>

#include "core/base/numbers.h"
#include "core/base/words.h"
#include "stream/formats/common/column_names.h"
#include "stream/formats/common/notes.h"
#include "stream/formats/common/table_writer.h"
#include "stream/formats/pcd/header.h"

namespace pointsweep::pcd {
namespace {

const Field* byte_field(const Schema& schema, std::string_view name) {
  const Field* field = schema.find(name);
  return field != nullptr && field->type == ScalarType::uint8 && !field->is_scaled() ? field : nullptr;
}

/// Appends blue, green, red and alpha as the bytes of one value.
Entry pack_colour(const Schema& schema, RecordLayout& layout) {
  for (const char* name : {"blue", "green", "red"}) layout.map.copy(schema.find(name)->position, 1);
  const Field* alpha = byte_field(schema, "alpha");
  if (alpha != nullptr) {
    layout.map.copy(alpha->position, 1);
  } else {
    layout.map.zeros(1);
  }
  // By custom `rgb` is declared a float; but as text, PCL too writes an integer.
  layout.types.push_back(alpha == nullptr && layout.encoding != Encoding::text ? ScalarType::float32
                                                                               : ScalarType::uint32);
  return {alpha != nullptr ? "rgba" : "rgb", layout.types.back()};
}

/// Joins the last entries into one if they are the columns of one of the input's fields.
void join_columns(std::vector<Entry>& entries, const Details& details) {
  const Entry last = entries.back();
  const auto found = details.counts.find(last.name.substr(0, last.name.rfind('_')));
  if (found == details.counts.end() || found->second > entries.size()) return;
  const std::size_t first = entries.size() - found->second;
  for (std::size_t i = 0; i < found->second; ++i) {
    const Entry& entry = entries[first + i];
    if (entry.name != fmt::format("{}_{}", found->first, i) || entry.type != last.type || entry.count != 1)
      return;
  }
  entries.resize(first);
  entries.push_back({found->first, last.type, found->second});
}

void report_precision(Precision precision, const ByteSink& sink, const OutputHeader& header,
                      Monitor& monitor) {
  if (precision == Precision::float32) return warn_of_rounding(sink, header, "pcd", monitor);
  std::vector<std::string> names;
  for (const Field& field : header.schema.fields()) {
    if (is_too_wide(field)) names.push_back(field.name);
  }
  if (names.empty()) return;
  monitor.notice(fmt::format(
      "{}: {} keep their precision, but PCL's point types and Open3D's read_point_cloud take only "
      "float32; for those, use --output-format pcd-float",
      sink.name(), listed(names)));
}

std::vector<Entry> lay_out(const Schema& schema, const Details& details, Precision precision,
                           RecordLayout& layout) {
  const bool packs = byte_field(schema, "red") != nullptr && byte_field(schema, "green") != nullptr &&
                     byte_field(schema, "blue") != nullptr;
  std::vector<Entry> entries;
  for (const Field& field : schema.fields()) {
    if (packs && is_colour(field.name) && byte_field(schema, field.name) != nullptr) {
      if (field.name == "red") entries.push_back(pack_colour(schema, layout));
      continue;
    }
    // These names would be read as packed colour or as padding.
    const bool reserved = field.name == "rgb" || field.name == "rgba" || field.name == "_";
    const std::string name = is_normal(field.name) ? fmt::format("normal_{}", field.name[1]) : field.name;
    const bool rounds = precision == Precision::float32 && is_too_wide(field);
    entries.push_back({reserved ? name + "_value" : name,
                       rounds ? layout.add_as(field, ScalarType::float32) : layout.add(field)});
    join_columns(entries, details);
  }
  return entries;
}

std::string print_entries(const std::vector<Entry>& entries, const ByteSink& sink, Monitor& monitor) {
  std::vector<std::string> words(entries.size());
  std::transform(entries.begin(), entries.end(), words.begin(),
                 [](const Entry& entry) { return entry.name; });
  make_words(words, sink, monitor);
  std::string names, sizes, types, counts;
  for (std::size_t i = 0; i < entries.size(); ++i) {
    names += fmt::format(" {}", words[i]);
    sizes += fmt::format(" {}", size_of(entries[i].type));
    types += fmt::format(" {}", type_letter(entries[i].type));
    counts += fmt::format(" {}", entries[i].count);
  }
  return fmt::format("FIELDS{}\nSIZE{}\nTYPE{}\nCOUNT{}\n", names, sizes, types, counts);
}

std::string print_viewpoint(const Metadata& metadata, const Details& details) {
  const Vec3 origin = only_station(metadata).value_or(Vec3{0, 0, 0});
  const auto& turn = details.orientation;
  std::string line = "VIEWPOINT";
  for (const double value : {origin.x, origin.y, origin.z, turn[0], turn[1], turn[2], turn[3]}) {
    line += fmt::format(" {}", print_real(value));
  }
  return line;
}

}  // namespace

std::unique_ptr<Writer> open_writer(Precision precision, ByteSink& sink, const OutputHeader& header,
                                    const WriteOptions& options, Runtime& runtime) {
  const auto* own = dynamic_cast<const Details*>(header.metadata.details.get());
  const Details details = own != nullptr ? *own : Details();
  RecordLayout layout(header.schema);
  layout.encoding = options.ascii ? Encoding::text : Encoding::little_endian;
  const std::vector<Entry> entries = lay_out(header.schema, details, precision, layout);
  report_precision(precision, sink, header, runtime.monitor);
  warn_of_lost_metadata(sink, "PCD", header,
                        {.notes = true, .grid = true, .one_station = true, .details = own != nullptr},
                        runtime.monitor);
  const Grid grid = grid_of(header).value_or(Grid{header.count, 1});
  const std::string text = fmt::format(
      "# .PCD v0.7 - Point Cloud Data file format\n{}VERSION 0.7\n{}WIDTH {}\nHEIGHT {}\n{}\nPOINTS {}\nDATA "
      "{}\n",
      print_notes(header.metadata, "#"), print_entries(entries, sink, runtime.monitor), grid.width,
      grid.height, print_viewpoint(header.metadata, details), header.count,
      options.ascii ? "ascii" : "binary");
  return open_table_writer(sink, text, std::move(layout), runtime);
}

}  // namespace pointsweep::pcd
