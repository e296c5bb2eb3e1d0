#pragma once

#include <optional>
#include <vector>

#include "core/base/expression.h"
#include "pointsweep/scene.h"

namespace pointsweep {

// The passes with which a scene keeps its own columns. None looks at neighbours.

/// Rounds `wanted` to the grid, and counts the points that move. Those that are not chosen stay.
Pass snapping_pass(const CoordinateGrid& grid, Column<Vec3> old, Column<Vec3> wanted, Column<Vec3> snapped,
                   const Counter& moved);
/// The same for several copies of each point. One that is not chosen is its own only copy.
Pass copying_pass(const CoordinateGrid& grid, Column<Vec3> old, AnyColumn wanted, AnyColumn snapped,
                  const Counter& added);
/// Counts the points that `keep` removes.
Pass counting_pass(Column<std::uint8_t> keep, const Counter& removed);
/// `keep`, but with 1 for the points that are not chosen.
Pass sparing_pass(Column<std::uint8_t> keep, Column<std::uint8_t> spared);
Pass flattening_pass(Column<Vec3> positions, Column<Vec3> in_plan);

/// Reads the scalar `field` out of each value of `column`.
Pass decoding_pass(AnyColumn column, const Field& field, Column<double> values);
/// Stores values as `field`, which must be able to hold them.
Pass encoding_pass(Column<double> values, const Field& field, AnyColumn column);
/// `variables` has a column for each of the bound expression's.
Pass evaluating_pass(const Expression& expression, const std::vector<Column<double>>& variables,
                     Column<double> results);

}  // namespace pointsweep
