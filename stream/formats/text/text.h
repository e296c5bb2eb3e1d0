#pragma once

#include "stream/formats/common/format.h"

namespace pointsweep {

/// Tables of numbers, names and codes. One reader finds the layout of any of them; they differ in how they
/// are written.
extern const Format xyz_format;
extern const Format csv_format;
/// Positions and normals.
extern const Format pwn_format;
/// A count, then positions, intensity and colour.
extern const Format pts_format;
/// Gridded scans, each with its pose.
extern const Format ptx_format;

}  // namespace pointsweep
