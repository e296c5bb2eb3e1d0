#pragma once

#include "core/engine/cloud.h"
#include "pointsweep/scene.h"

namespace pointsweep {

/// `Scene::reduce` on a cloud, whose columns `keep` survive. Points that are not chosen join no group.
AnyColumn reduce_by_key(Cloud& cloud, Column<GroupKey> keys, AnyColumn values, const Fold& fold,
                        const Columns& keep, Runtime& runtime);

}  // namespace pointsweep
