#pragma once

#include <cstdint>
#include <memory>
#include <span>

#include "core/engine/cloud_scene.h"
#include "stream/input/rows.h"

namespace pointsweep {

// The arguments of these outlive their results. `part_starts` has the first input row of each part.

/// The input as it is.
std::unique_ptr<RowStream> copied_rows(RowSource& input, std::span<const std::uint64_t> part_starts,
                                       Runtime& runtime);

/// Finishes the outcome's cloud, and joins its results to the input's rows, in their order. The report
/// must have the number of non-finite points.
std::unique_ptr<RowStream> patched_rows(RowSource& input, std::span<const std::uint64_t> part_starts,
                                        const Outcome& outcome, Runtime& runtime);

/// Each part's rows by their coordinate along `axis`, non-finite ones last; ties keep their order.
std::unique_ptr<RowStream> rows_along(std::unique_ptr<RowStream> rows, std::size_t axis, Runtime& runtime);

}  // namespace pointsweep
