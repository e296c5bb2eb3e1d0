#pragma once

#include <cstdint>
#include <string_view>

#include "core/tables/input_buffer.h"

// What the headers of PLY and PCD have in common. Each function fails with the place and the limit.
namespace pointsweep {

/// The next line of a header that ends with the keyword `last`.
std::string_view header_line(InputBuffer& input, std::string_view last);
std::uint64_t header_count(const InputBuffer& input, std::string_view word);

}  // namespace pointsweep
