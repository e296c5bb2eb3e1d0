#pragma once

#include "stream/render/canvas.h"

namespace pointsweep::render {

/// Paints the canvas's points as lit, blended splats into `image`, from column `left` on.
void shade(Canvas& canvas, double point_size, Image& image, int left, Runtime& runtime);

}  // namespace pointsweep::render
