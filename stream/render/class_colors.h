#pragma once

#include <cstdint>

#include "stream/render/image.h"

namespace pointsweep::render {

/// The colour in which LAS viewers tend to show a class. No two classes share one.
Color class_color(std::uint8_t number);
/// For the values of any other column that has few: 0 is neutral, and the rest stand out.
Color label_color(std::uint8_t value);

}  // namespace pointsweep::render
