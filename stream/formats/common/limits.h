#pragma once

#include <cstddef>

#include "core/system/memory.h"
#include "core/tables/limits.h"

// What a PLY, PCD, PTX or E57 file may ask of its reader. docs/formats.md states each.
namespace pointsweep::limits {

inline constexpr std::size_t header_bytes = mebibyte;
inline constexpr std::size_t scans = 65536;
inline constexpr std::size_t xml_parser_bytes = 2 * mebibyte;
inline constexpr std::size_t scan_description_bytes = 8 * mebibyte;
inline constexpr std::size_t xml_depth = 64;

}  // namespace pointsweep::limits
