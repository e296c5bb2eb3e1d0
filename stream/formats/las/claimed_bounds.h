#pragma once

#include <cstdint>
#include <optional>

#include "pointsweep/geometry.h"
#include "stream/formats/las/header.h"

namespace pointsweep::las {

/// The header's bounds, on the grid of the points. Empty if they are evidently not filled in.
std::optional<Box> claimed_bounds(const Header& header);

/// The position in the plain record at `offset`. Empty if it is all zeros, as padding is.
std::optional<Vec3> position_at(const Input& input, const Header& header, std::uint64_t offset);

inline bool lies_in(const Vec3& point, const Box& box) {
  return squared_gap({point, point}, box) == 0;
}

}  // namespace pointsweep::las
