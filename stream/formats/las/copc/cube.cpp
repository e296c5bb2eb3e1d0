#include "stream/formats/las/copc/cube.h"

#include <cmath>

namespace pointsweep::copc {
namespace {

constexpr int half_depth = Cube::depth / 2;

/// The lower half of a place's bits, each moved to three times its position.
std::uint64_t spread(std::uint64_t bits) {
  bits &= (1U << half_depth) - 1;
  bits = (bits | bits << 16) & 0x0000ff0000ff;
  bits = (bits | bits << 8) & 0x00f00f00f00f;
  bits = (bits | bits << 4) & 0x0c30c30c30c3;
  return (bits | bits << 2) & 0x249249249249;
}

}  // namespace

Cube::Cube(const las::Header& header, const las::Totals& totals) {
  Box box{{}, {}};
  double step = infinity;
  for (std::size_t axis = 0; axis < 3; ++axis) {
    scale_[axis] = header.scale[axis]();
    offset_[axis] = header.offset[axis]();
    step = std::min(step, std::abs(scale_[axis]));
    if (totals.count == 0) continue;
    const double a = totals.lowest[axis] * scale_[axis] + offset_[axis];
    const double b = totals.highest[axis] * scale_[axis] + offset_[axis];
    box.lo[axis] = std::min(a, b);
    box.hi[axis] = std::max(a, b);
  }
  half_size_ = std::max(box.extent()[box.widest_axis()], step) / 2;
  center_ = box.lo + Vec3{half_size_, half_size_, half_size_};
  // However a reader rounds, no point may lie outside.
  half_size_ +=
      0x1p-51 * (half_size_ + std::max({std::abs(center_.x), std::abs(center_.y), std::abs(center_.z)}));
  corner_ = center_ - Vec3{half_size_, half_size_, half_size_};
  places_per_unit_ = std::ldexp(1 / half_size_, depth - 1);
  const auto cell_width = [&](int level) { return std::ldexp(2 * half_size_, -level - cell_levels); };
  for (last_level_ = 1; last_level_ + cell_levels <= depth && cell_width(last_level_ - 1) > step;)
    ++last_level_;
}

LeadingKey Cube::key_of(const std::byte* record, std::uint64_t number) const {
  const auto [x, y, z] = place_of(record);
  const std::uint64_t upper =
      spread(x >> half_depth) | spread(y >> half_depth) << 1 | spread(z >> half_depth) << 2;
  const std::uint64_t lower = spread(x) | spread(y) << 1 | spread(z) << 2;
  return {upper << (64 - 3 * half_depth) | lower >> (64 - number_bits), lower << number_bits | number};
}

}  // namespace pointsweep::copc
