#pragma once

#include "stream/formats/common/format.h"

namespace pointsweep {

/// Wavefront OBJ: vertices with colours and normals, and faces.
extern const Format obj_format;
/// Geomview's OFF, as text, with the same.
extern const Format off_format;

}  // namespace pointsweep
