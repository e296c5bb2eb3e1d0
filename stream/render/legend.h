#pragma once

#include <string_view>

#include "stream/render/canvas.h"

namespace pointsweep::render {

inline constexpr int legend_height = 56;

/// Fills the strip of `image` below the canvas, from column `left` on: a title, a scale bar, and what
/// the colours mean.
void draw_legend(const Canvas& canvas, std::string_view title, Image& image, int left);

}  // namespace pointsweep::render
