#pragma once

#include <optional>

#include "pointsweep/schema.h"

namespace pointsweep::las {

/// How LAS stores one coordinate: `int32 * scale + offset`.
struct AxisGrid {
  double scale = 1;
  double offset = 0;
};

/// Whether every value of the field is such an integer already.
bool has_las_grid(const Field& field);

/// A grid for a coordinate whose values lie from `low` to `high` and have `decimals` places (see
/// `Extremes`). Empty if 32 bits cannot span them in steps that are exact, or else 0.01 at the most.
std::optional<AxisGrid> choose_grid(const Field& field, double low, double high, int decimals);
/// The same for values that are to be rounded to the steps of `lattice`, or else to tenfold ones that span
/// them.
std::optional<AxisGrid> grid_on(const Field& lattice, double low, double high);

}  // namespace pointsweep::las
