#pragma once

#include <cstddef>

#include "core/system/memory.h"

// What a file of lines or of columns may ask of its reader. docs/formats.md states each.
namespace pointsweep::limits {

inline constexpr std::size_t line_bytes = 256 * kibibyte;
inline constexpr std::size_t columns = 4096;
inline constexpr std::size_t name_bytes = 255;

}  // namespace pointsweep::limits
