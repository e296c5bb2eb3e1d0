#pragma once

#include <string_view>

#include "stream/render/image.h"

namespace pointsweep::render {

inline constexpr int letter_width = 9;

/// Writes ASCII text, about 12 pixels high, with '?' for any other character.
void write_text(Image& image, int left, int baseline, std::string_view text, const Color& color);

}  // namespace pointsweep::render
