#pragma once

#include <cstdint>
#include <memory>
#include <span>

#include "pointsweep/step.h"
#include "stream/crs/cloud_crs.h"
#include "stream/input/rows.h"

namespace pointsweep {

/// What point-wise steps make of the rows, as these go by. Nothing is sorted: the counts and bounds of the
/// result cost a pass of their own if they are asked for, and only if that has to reproject is the result
/// stored. The arguments outlive the result. If `non_finite` is set, the number of such input rows is added
/// to it by the time that the stream is drained. `place` is brought up to date at once.
std::unique_ptr<RowStream> pointwise_rows(RowSource& input, std::span<const std::uint64_t> part_starts,
                                          std::span<const NamedStep> steps, CloudCrs& place,
                                          std::uint64_t* non_finite, Runtime& runtime);

}  // namespace pointsweep
