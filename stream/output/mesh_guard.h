#pragma once

#include <cstddef>
#include <string>

#include "stream/input/input_set.h"

namespace pointsweep {

/// Throws an InputError if `output` is the input `part` and would lack some of its mesh, which would then
/// be gone for good. `keeps_numbers` says whether it gets just that input's points, in their order.
void refuse_to_destroy_mesh(const InputSet& inputs, std::size_t part, const std::string& output,
                            const Format& format, bool keeps_numbers);

/// Takes the mesh off the metadata of points that were removed, added or reordered, with a warning.
void drop_mesh(Metadata& metadata, Monitor& monitor);

}  // namespace pointsweep
