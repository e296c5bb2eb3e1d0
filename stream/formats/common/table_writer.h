#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "stream/formats/common/encoding.h"
#include "stream/formats/common/format.h"
#include "stream/formats/common/row_map.h"

namespace pointsweep {

/// How one value of a record is printed, where its type does not say it all.
struct Spelling {
  std::optional<int> decimals;
  std::optional<std::size_t> longest_text;  ///< Set for a name or a code.
  std::optional<std::string_view> lead;     ///< What comes before it, in place of the separator.
};

/// What a file that is a header and then one record for each point stores of a row.
struct RecordLayout {
  explicit RecordLayout(const Schema& rows) : map(rows.row_bytes()) {}

  /// Appends a field, as a float64 if it is scaled. Returns the type that is stored.
  ScalarType add(const Field& field);
  /// `type` is float32 or float64, and is returned.
  ScalarType add_as(const Field& field, ScalarType type);
  void add_text(const Field& field, const TextField& text);
  /// That of the value that was appended last.
  Spelling& spelling();

  RowMap map;
  std::vector<ScalarType> types;
  Encoding encoding = Encoding::little_endian;
  char separator = ' ';
  std::vector<Spelling> spellings;  ///< Perhaps fewer than the types.
  std::string_view line_end = "\n";
  std::shared_ptr<const TextStore> texts;
  std::function<void()> write_trailer;  ///< Writes what follows the records; may be empty.
};

/// Writes `header` and then the records. Rows that need no change go straight to the sink.
std::unique_ptr<Writer> open_table_writer(ByteSink& sink, std::string_view header, RecordLayout layout,
                                          Runtime& runtime);

/// The most that `print_cell` writes for a text of `bytes`.
constexpr std::size_t longest_cell(std::size_t bytes) {
  return 2 * bytes + 3;
}
/// Writes a text so that it reads back as one cell, and so that no spreadsheet runs it. Returns the end.
char* print_cell(char* out, std::string_view text, char separator);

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
