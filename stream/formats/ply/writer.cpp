#include <fmt/core.h>

#include "stream/formats/common/column_names.h"
#include "stream/formats/common/mesh.h"
#include "stream/formats/common/notes.h"
#include "stream/formats/common/table_writer.h"
#include "stream/formats/ply/header.h"
#include "stream/formats/ply/ply.h"

namespace pointsweep::ply {
namespace {

std::string spell(const std::string& name, const Details* details, bool scalar_prefix) {
  const bool built_in = is_coordinate(name) || is_normal(name) || is_colour(name);
  const bool respelled = details != nullptr && details->spellings.contains(name);
  const std::string& spelling = respelled ? details->spellings.at(name) : name;
  if (!scalar_prefix) return spelling;
  return built_in || name.starts_with("scalar_") ? name : "scalar_" + spelling;
}

std::string declaration_of(const Element& element) {
  std::string text = fmt::format("element {} {}\n", element.name, element.count);
  for (const Property& property : element.properties) {
    const std::string list =
        property.length_type ? fmt::format("list {} ", type_name(*property.length_type)) : "";
    text += fmt::format("property {}{} {}\n", list, type_name(property.type), property.name);
  }
  return text;
}

}  // namespace

std::unique_ptr<Writer> open_writer(Encoding binary, Precision precision, ByteSink& sink,
                                    const OutputHeader& header, const WriteOptions& options,
                                    Runtime& runtime) {
  // PCL knows only the common names.
  const auto* details =
      precision == Precision::kept ? dynamic_cast<const Details*>(header.metadata.details.get()) : nullptr;
  RecordLayout layout(header.schema);
  layout.encoding = options.ascii ? Encoding::text : binary;
  std::vector<std::string> names;
  for (const Field& field : header.schema.fields()) {
    const std::string name = spell(field.name, details, options.scalar_prefix);
    if (precision == Precision::float32 && (is_too_wide(field) || field.name == "intensity")) {
      names.push_back(name);
      layout.add_as(field, ScalarType::float32);
      continue;
    }
    const bool is_64_bit = is_integer(field.type) && size_of(field.type) == 8 && !field.is_scaled();
    if (!is_64_bit || is_coordinate(name) || (details != nullptr && details->has_64_bit_types)) {
      names.push_back(name);
      layout.add(field);
      continue;
    }
    const ScalarType high = field.type == ScalarType::int64 ? ScalarType::int32 : ScalarType::uint32;
    layout.add({.type = ScalarType::uint32, .position = field.position});
    layout.add({.type = high, .position = field.position + 4});
    names.insert(names.end(), {name + std::string(low_half), name + std::string(high_half)});
    runtime.monitor.warn(
        fmt::format("{0}: PLY has no 64-bit integers, so '{1}' is written as its halves {1}{2} and {1}{3}; "
                    "nothing is lost",
                    sink.name(), name, low_half, high_half));
  }
  make_words(names, sink, runtime.monitor);
  if (precision == Precision::float32) warn_of_rounding(sink, header, "ply", runtime.monitor);
  warn_of_lost_metadata(sink, "PLY", header, {.notes = true, .grid = true}, runtime.monitor);

  std::string text = fmt::format("ply\nformat {} 1.0\n", encoding_name(layout.encoding));
  text += print_notes(header.metadata, "comment");
  if (const auto grid = grid_of(header)) {
    text += fmt::format("obj_info num_cols {}\nobj_info num_rows {}\n", grid->width, grid->height);
  }
  text += fmt::format("element vertex {}\n", header.count);
  for (std::size_t i = 0; i < names.size(); ++i) {
    text += fmt::format("property {} {}\n", type_name(layout.types[i]), names[i]);
  }
  if (const auto mesh = header.metadata.mesh) {
    for (const Element& element : mesh->elements) text += declaration_of(element);
    layout.write_trailer = [mesh, encoding = layout.encoding, &sink, &runtime] {
      write_elements(*mesh, encoding, sink, runtime);
    };
  }
  return open_table_writer(sink, text + "end_header\n", std::move(layout), runtime);
}

}  // namespace pointsweep::ply
