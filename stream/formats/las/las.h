#pragma once

#include "stream/formats/common/format.h"

namespace pointsweep {

/// LAS 1.0 to 1.5, and LAZ, which is LAS with compressed points. Either reads both.
extern const Format las_format;
extern const Format laz_format;
/// Cloud Optimized Point Cloud: LAZ whose chunks are the nodes of an octree.
extern const Format copc_format;

}  // namespace pointsweep
