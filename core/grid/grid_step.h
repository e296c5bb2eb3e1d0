#pragma once

#include "pointsweep/step.h"

namespace pointsweep {

/// A step that relates points through a grid in the plane of x and y, and takes z for up. It asks for no
/// neighbours and no locations, so its points need no sort. It skips withheld points and noise, and makes no
/// point either.
class GridStep : public Step {};

}  // namespace pointsweep
