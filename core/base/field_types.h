#pragma once

#include "pointsweep/schema.h"

namespace pointsweep {

bool is_stored_alike(const Field& a, const Field& b);

/// `Field::set`, but a value that is out of range becomes 0.
void set_or_zero(const Field& field, std::byte* row, double value);

/// A field named as `a` that holds the values of both: in the type of `a` or of `b` if that does, and
/// otherwise as a double.
Field wide_enough(const Field& a, const Field& b);

}  // namespace pointsweep
