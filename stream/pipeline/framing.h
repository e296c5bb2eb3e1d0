#pragma once

#include <cstddef>
#include <initializer_list>
#include <memory>

#include "core/engine/cloud_scene.h"
#include "stream/crs/cloud_crs.h"
#include "stream/input/rows.h"

namespace pointsweep {

/// The frame in which the points of these rows are computed, ready for use; null if they need none. It may
/// cost a pass over the rows. Null sources are passed over.
std::shared_ptr<const WorkingFrame> settled_frame(const CloudCrs& place,
                                                  std::initializer_list<const RowSource*> sources,
                                                  Runtime& runtime);

/// Gives a scene the cloud's system, and its stations where earlier steps have put them, in the scene's
/// frame.
void place_scene(SceneInput& scene, const std::shared_ptr<CloudCrs>& place);

/// Brings a `Vec3` at every `stride`th byte into the frame. At most `most_block_rows` of them.
void enter_frame(const WorkingFrame& frame, std::byte* positions, std::size_t stride, std::size_t count);

}  // namespace pointsweep
