#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "core/engine/cloud_scene.h"
#include "stream/input/row_expression.h"

namespace pointsweep {

/// One scalar's way from the rows into a column.
struct Transfer {
  enum class As : std::uint8_t { stored, float32, float64 };

  AnyColumn column;
  std::size_t offset;  ///< Within a value of the column.
  As as;
  Field field;
  std::optional<RowExpression> number;  ///< Stands in for the field.

  /// Writes the scalar of each row to every `stride`th byte from `to` on. At most `most_block_rows` rows.
  void run(std::uint64_t first, const std::byte* rows, std::size_t row_bytes, std::size_t count,
           std::byte* to, std::size_t stride) const;
};

/// The transfers of x, y and z. `As::stored` needs fields of four bytes.
std::vector<Transfer> position_transfers(const Schema& schema, AnyColumn column, Transfer::As as);

/// What travels with the points besides their positions: only the fields that some steps read.
struct Cargo {
  /// `files` outlives the cargo.
  Cargo(const Schema& schema, std::span<const Station> stations, std::span<const FileStart> files,
        std::span<const NamedStep> steps);

  SceneInput scene;
  Columns columns;
  std::vector<Transfer> transfers;
};

}  // namespace pointsweep
