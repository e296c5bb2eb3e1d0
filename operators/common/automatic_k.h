#pragma once

#include <cstddef>
#include <functional>
#include <string>
#include <vector>

#include "operators/common/size_ladder.h"
#include "pointsweep/steps.h"

namespace pointsweep {

/// As `with_neighborhood`, and `k` may be `auto`.
std::vector<Option> with_automatic_k(std::vector<Option> others);
bool has_automatic_k(const Options& options);
/// As `Options::neighborhood`; with `k=auto`, the one that every point starts from.
Neighborhood first_neighborhood(const Options& options);

/// What a step lists in `Needs::fields` for `describe_with_automatic_k`; nothing unless `is_automatic`.
std::vector<std::string> automatic_k_fields(bool is_automatic);

/// Fills the pass's one column for the points of `chosen`, whose lists are the chosen neighbourhoods.
/// Columns are those of `batch`.
using DescribeChosen = std::function<void(const Batch& chosen, const Batch& batch, std::byte* values)>;

/// Describes each point by a neighbourhood of its own size within `radius`: small on clean detail, large in
/// noise and across scan lines, and 16 at most in foliage. A point may be described again, with more
/// neighbours, so `describe` must tally nothing. It may read the positions, and `reads_own`, which must be
/// columns of the scene. Flushes.
AnyColumn describe_with_automatic_k(Scene& scene, Demand demand, double radius, const Columns& reads_own,
                                    std::size_t value_bytes, const DescribeChosen& describe);

/// The same for `describe(chosen, batch, Value* values)`.
template <class Value, class Describe>
Column<Value> describe_with_automatic_k(Scene& scene, Demand demand, double radius, const Columns& reads_own,
                                        Describe describe) {
  return {describe_with_automatic_k(scene, demand, radius, reads_own, sizeof(Value),
                                    [describe](const Batch& chosen, const Batch& batch, std::byte* values) {
                                      describe(chosen, batch, reinterpret_cast<Value*>(values));
                                    })};
}

}  // namespace pointsweep
