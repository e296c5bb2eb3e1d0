#pragma once

#include <optional>
#include <string>

#include "stream/input/part_store.h"

namespace pointsweep {

/// Brings the colours of inputs that store them in different types to the greatest depth among them, in
/// `store` and in the `merged` schema. Returns a remark on that, or on depths that seem to differ although
/// the types do not.
std::optional<std::string> merge_colors(PartStore& store, Schema& merged, Runtime& runtime);

}  // namespace pointsweep
