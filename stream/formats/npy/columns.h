#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "stream/formats/common/format.h"
#include "stream/formats/npy/header.h"

namespace pointsweep::npy {

struct Column {
  std::string name;  ///< As in the file, or x, nx, red and so on within a vector; empty in a plain array.
  Type type;
  std::size_t position = 0;  ///< In a record, as if the array were in C's order.
};

/// An array seen as a table with a row for each point.
struct Array {
  std::uint64_t rows = 0;
  std::size_t record_bytes = 0;
  std::vector<Column> columns;
  bool is_by_columns = false;  ///< The file has all values of one column, and then those of the next.
  std::optional<Grid> grid;
};

/// An InputError if the shape is not that of points.
Array array_of(const Header& header, const std::string& file);

}  // namespace pointsweep::npy
