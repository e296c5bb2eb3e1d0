#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

#include "core/engine/georeference.h"

namespace pointsweep {

// The passes with which a scene keeps stored coordinates and directions right. None looks at neighbours.

/// A point's place, as it is stored and in the frame.
struct Places {
  Column<Vec3> stored;
  Column<Vec3> framed;
};

/// Takes `wanted` out of the frame, rounds it to the grid there, and brings it back. A point that is wanted
/// where it was keeps its stored coordinates to the last bit. `moved` may be null.
Pass framed_snapping_pass(std::shared_ptr<const WorkingFrame> frame, const CoordinateGrid& grid, Places old,
                          Column<Vec3> wanted, Places snapped, const Counter& moved);

enum class Towards : std::uint8_t { frame, compass };
/// Copies a column, and turns the vectors of floats that start at `offsets` about the vertical.
Pass heading_pass(std::shared_ptr<const WorkingFrame> frame, Towards towards, Column<Vec3> stored,
                  AnyColumn from, const std::vector<std::size_t>& offsets, AnyColumn to);

/// A direction that follows a mapping, and keeps its length.
struct Direction {
  Column<Vec3f> from;
  Column<Vec3f> to;
  bool is_normal;  ///< Otherwise it lies along the surface.
};
/// A point that is not finite has no image, and becomes NaN on all axes.
Pass moving_pass(std::shared_ptr<const Mapping> mapping, Column<Vec3> from, Column<Vec3> to,
                 const std::vector<Direction>& directions);
Pass joining_pass(const std::array<Column<double>, 3>& parts, Column<Vec3f> vectors);

}  // namespace pointsweep
