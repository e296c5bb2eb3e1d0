#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>

#include "core/engine/cloud_scene.h"
#include "stream/input/row_expression.h"

namespace pointsweep {

// The arguments of these outlive their results. `part_starts` has the first input row of each part.

/// The input as it is.
std::unique_ptr<RowStream> copied_rows(RowSource& input, std::span<const std::uint64_t> part_starts,
                                       Runtime& runtime);

/// The rows that a cloud had no result for: those that are not chosen, or have no finite position.
struct LeftOut {
  std::optional<RowExpression> chosen;  ///< Empty if all are.
  std::optional<std::uint64_t> count;   ///< Empty if it is not known.
  /// If it is set, the number of non-finite rows is added to it as the stream is drained.
  std::uint64_t* non_finite = nullptr;
};

/// Finishes the outcome's cloud, and joins its results to the input's rows, in their order.
std::unique_ptr<RowStream> patched_rows(RowSource& input, std::span<const std::uint64_t> part_starts,
                                        const Outcome& outcome, LeftOut left_out, Runtime& runtime);

/// Each part's rows by their coordinate along `axis`, non-finite ones last; ties keep their order.
std::unique_ptr<RowStream> rows_along(std::unique_ptr<RowStream> rows, std::size_t axis, Runtime& runtime);

}  // namespace pointsweep
