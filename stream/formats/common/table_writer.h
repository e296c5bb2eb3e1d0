#pragma once

#include <memory>
#include <string>
#include <vector>

#include "stream/formats/common/encoding.h"
#include "stream/formats/common/format.h"
#include "stream/formats/common/row_map.h"

namespace pointsweep {

/// What a file that is a header and then one record for each point stores of a row.
struct RecordLayout {
  explicit RecordLayout(const Schema& rows) : map(rows.row_bytes()) {}

  /// Appends a field, as a float64 if it is scaled. Returns the type that is stored.
  ScalarType add(const Field& field);
  /// `type` is float32 or float64, and is returned.
  ScalarType add_as(const Field& field, ScalarType type);

  RowMap map;
  std::vector<ScalarType> types;
  Encoding encoding = Encoding::little_endian;
  char separator = ' ';
};

/// Writes `header` and then the records. Rows that need no change go straight to the sink.
std::unique_ptr<Writer> open_table_writer(ByteSink& sink, std::string_view header, RecordLayout layout,
                                          Runtime& runtime);

/// The parts of `Metadata` that a format has room for.
struct Holds {
  bool notes = false;  ///< The CRS and comments.
  bool grid = false;
  bool one_station = false;
  bool details = false;
};

/// The metadata's grid, if it still fits the points.
std::optional<Grid> grid_of(const OutputHeader& header);
/// The position from which all points were scanned, if there is one.
std::optional<Vec3> only_station(const Metadata& metadata);
/// Names in a warning whatever else the header has.
void warn_of_lost_metadata(const ByteSink& sink, std::string_view format, const OutputHeader& header,
                           Holds holds, Monitor& monitor);

}  // namespace pointsweep
