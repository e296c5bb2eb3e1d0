#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "stream/input/rows.h"

namespace pointsweep {

/// Reads rows a block at a time, and calls `visit(first, rows, count)` on each.
using BlockVisit = std::function<void(std::uint64_t first, const std::byte* rows, std::size_t count)>;
void for_each_block(const RecordSource& source, std::uint64_t first, std::uint64_t count, Charge charge,
                    const BlockVisit& visit);

/// The most rows in such a block.
inline constexpr std::size_t most_block_rows = 4096;

/// Copies a field of `count` rows, as `T` (float or double), to every `stride`th byte from `to` on.
template <class T>
void decode_field(const Field& field, const std::byte* rows, std::size_t row_bytes, std::size_t count,
                  std::byte* to, std::size_t stride);

/// The positions of a block of rows.
class BlockPositions {
 public:
  BlockPositions(const Schema& schema, const std::byte* rows, std::size_t count);

  const Vec3& operator[](std::size_t row) const { return positions_[row]; }
  std::size_t count_non_finite() const;
  /// Of the finite ones.
  Box bounds() const;

 private:
  std::size_t count_;
  std::array<Vec3, most_block_rows> positions_;
};

/// The part that holds a row, given the first row of each.
std::size_t part_of(std::span<const std::uint64_t> part_starts, std::uint64_t row);

/// Visits all rows, from several threads.
void visit_all_blocks(const RecordSource& source, Runtime& runtime, const BlockVisit& visit);

/// The box around the finite points, from a pass over all rows.
Box bounds_of_rows(const RowSource& source, Runtime& runtime);

}  // namespace pointsweep
