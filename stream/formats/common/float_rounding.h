#pragma once

#include <cstdint>
#include <string_view>

#include "stream/formats/common/format.h"

// The variants of PLY and PCD for programs that take positions only as float32, as PCL's point types do.
namespace pointsweep {

enum class Precision : std::uint8_t { kept, float32 };

/// Whether such a program takes this column only as a float32, which it is not.
bool is_too_wide(const Field& field);
/// For `Format::needs_bounds`.
bool has_wide_coordinates(const Schema& schema);
/// Says how far the rounding moves a point, if at all. `exact_format` is the remedy where it cannot be done.
void warn_of_rounding(const ByteSink& sink, const OutputHeader& header, std::string_view exact_format,
                      Monitor& monitor);

}  // namespace pointsweep
