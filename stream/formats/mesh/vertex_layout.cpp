#include "stream/formats/mesh/vertex_layout.h"

#include <fmt/core.h>

#include <vector>

#include "core/base/common_names.h"
#include "core/base/words.h"
#include "stream/formats/common/colors.h"

namespace pointsweep::mesh {

VertexLayout::VertexLayout(const ByteSink& sink, std::string_view format, const OutputHeader& header,
                           bool holds_alpha, Monitor& monitor)
    : schema(header.schema),
      has_normals(schema.find("nx") != nullptr && schema.find("ny") != nullptr &&
                  schema.find("nz") != nullptr),
      has_colors(pointsweep::has_colors(schema)),
      has_alpha(holds_alpha && schema.find("alpha") != nullptr &&
                shares_color_range(schema, *schema.find("alpha"))),
      records(schema) {
  records.encoding = Encoding::text;
  std::vector<std::string> lost;
  for (const Field& field : schema.fields()) {
    const bool is_held = is_coordinate(field.name) || (is_normal(field.name) && has_normals) ||
                         (is_colour(field.name) && (field.name == "alpha" ? has_alpha : has_colors));
    if (!is_held) lost.push_back(field.name);
  }
  if (!lost.empty()) {
    monitor.warn(
        fmt::format("{}: {} cannot hold the columns {}; PLY keeps them", sink.name(), format, listed(lost)));
  }
  warn_of_lost_metadata(sink, format, header, {}, monitor);
}

void VertexLayout::add(std::string_view lead, std::string_view names, double factor) {
  for (const std::string_view name : words_of(names)) {
    Field field = *schema.find(name);
    field.scale *= factor;
    if (factor != 1) {
      records.add_as(field, ScalarType::float32);
    } else if (is_coordinate(name)) {
      records.add_as(field, ScalarType::float64);
    } else {
      records.add(field);
    }
    records.spelling().lead = std::exchange(lead, " ");
  }
}

}  // namespace pointsweep::mesh
