#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "core/storage/spool.h"
#include "pointsweep/schema.h"

namespace pointsweep::text {

/// What decides the type of a column.
struct ColumnRange {
  void add(double value);
  void add(const ColumnRange& other);
  /// The smallest that holds all values exactly.
  ScalarType type() const;

  double lowest = 0;
  double highest = 0;
  bool whole = true;
  bool single = true;
};

/// Keeps rows of 8-byte values until their types are known. Most columns of a cloud are small integers, so
/// each stretch of a column is stored in the 0, 1, 2 or 8 bytes a value that give its bits back.
class ColumnSpool {
 public:
  ColumnSpool(std::size_t columns, Runtime& runtime);

  void append(std::span<const std::byte> rows);
  std::uint64_t size() const { return size_; }
  /// Of each column's values, taken as doubles. Only the type is exact once that is float64.
  const std::vector<ColumnRange>& ranges() const { return ranges_; }

  /// Moves on to the next rows, at most `most`, and returns how many; 0 at the end. Each is given once.
  std::size_t next(std::size_t most);
  /// A column of those rows. It lasts until the next call.
  std::span<double> column(std::size_t index);

 private:
  std::byte* pack(std::span<const double> values, ColumnRange& range, std::byte* out);
  void open_stretch();

  Spool spool_;
  std::vector<ColumnRange> ranges_;
  std::size_t stretch_rows_;
  Buffer<std::byte> block_;  // The rows of one `append`: stretch after stretch, and in each the columns.
  Buffer<double> values_;
  Buffer<std::int32_t> integers_;
  std::uint64_t size_ = 0;

  std::uint64_t fetched_ = 0;        // Bytes of the spool.
  std::size_t block_done_ = 0;       // Where the next stretch starts.
  std::vector<std::size_t> starts_;  // In the block, of each column of the open stretch.
  std::size_t rows_ = 0;             // Of that stretch.
  std::size_t first_ = 0;
  std::size_t end_ = 0;
};

}  // namespace pointsweep::text
