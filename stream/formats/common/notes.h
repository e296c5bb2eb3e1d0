#pragma once

#include <string>
#include <string_view>

#include "stream/formats/common/format.h"

// The CRS and the comments, as comment lines of a PLY or PCD header.
namespace pointsweep {

/// Lines that start with `marker`, short enough for other programs' line buffers.
std::string print_notes(const Metadata& metadata, std::string_view marker);
/// Takes in what follows the marker on such a line.
void parse_note(std::string_view text, Metadata& metadata);

}  // namespace pointsweep
