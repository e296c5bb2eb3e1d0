#pragma once

#include <memory>

#include "core/engine/cloud.h"
#include "pointsweep/split_rule.h"

namespace pointsweep {

/// The in-core engine: one kd-tree over the whole cloud, whole columns in working memory, and one pass
/// after another. It never spills; a cloud that does not fit the budget is refused with a ResourceError.
std::unique_ptr<Engine> make_kd_tree_engine(Runtime& runtime, SplitRule rule);

}  // namespace pointsweep
