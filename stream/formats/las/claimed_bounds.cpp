#include "stream/formats/las/claimed_bounds.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace pointsweep::las {

std::optional<Box> claimed_bounds(const Header& header) {
  Box box;
  for (std::size_t axis = 0; axis < 3; ++axis) {
    const double step = std::abs(header.scale[axis]());
    const double offset = header.offset[axis]();
    // Some writers take the bounds before they round the points.
    box.lo[axis] = std::ceil((header.bounds[2 * axis + 1]() - offset) / step - 0.501) * step + offset;
    box.hi[axis] = std::floor((header.bounds[2 * axis]() - offset) / step + 0.501) * step + offset;
    box.hi[axis] += 0x1p-49 * (std::abs(box.hi[axis]) + std::abs(offset));  // Not below its decimal value.
    if (!(box.lo[axis] <= box.hi[axis])) return std::nullopt;
  }
  const bool is_blank =
      std::ranges::all_of(header.bounds, [](const Packed<double>& bound) { return bound() == 0; });
  return is_blank || !is_finite(box.extent()) ? std::nullopt : std::optional(box);
}

std::optional<Vec3> position_at(const Input& input, const Header& header, std::uint64_t offset) {
  const auto stored = input.get<std::array<std::int32_t, 3>>(offset, "the points");
  if (stored == std::array{0, 0, 0}) return std::nullopt;
  Vec3 position{};
  for (std::size_t axis = 0; axis < 3; ++axis) {
    position[axis] = stored[axis] * header.scale[axis]() + header.offset[axis]();
  }
  return position;
}

}  // namespace pointsweep::las
