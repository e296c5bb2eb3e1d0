#pragma once

#include <string_view>

#include "stream/formats/common/table_writer.h"

namespace pointsweep::mesh {

/// Lays out the text of a vertex, which has a position and perhaps a normal and a colour.
struct VertexLayout {
  /// Warns of all else that the header has.
  VertexLayout(const ByteSink& sink, std::string_view format, const OutputHeader& header, bool holds_alpha,
               Monitor& monitor);

  /// Appends the fields of these blank-separated names, times `factor`, after `lead`.
  void add(std::string_view lead, std::string_view names, double factor = 1);

  const Schema& schema;
  bool has_normals;
  bool has_colors;
  bool has_alpha;
  RecordLayout records;
};

}  // namespace pointsweep::mesh
