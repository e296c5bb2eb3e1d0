#pragma once

#include <cstdint>
#include <memory>

#include "operators/resampling/thinning/subset.h"

namespace pointsweep::thinning {

/// Puts removed points back until each of the others is within the tolerance of the surface through its
/// owner and that point's `k` nearest kept neighbours. Significances alone cannot promise so much: a
/// removal changes surfaces that earlier removals relied on.
///
/// `kept` is a column of the scene's cloud. The owners in `removed` are
/// locations in it. Returns the final choice.
Column<std::uint8_t> enforce_tolerance(Scene& scene, const Parameters& parameters, Column<std::uint8_t> kept,
                                       std::unique_ptr<TestSorter> removed);

}  // namespace pointsweep::thinning
