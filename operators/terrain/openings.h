#pragma once

#include <cstdint>

#include "operators/terrain/low_points.h"

namespace pointsweep::terrain {

/// The morphological openings of the low points' heights, by octagons of growing radius. An opening is
/// the highest that such a shape reaches when it is pushed up from below, so it lacks all that is narrower.
///
/// Empty cells are no obstacle, and need no filling. The shape's centre stays near the data.
class Openings {
 public:
  /// Starts at a radius of 0.
  Openings(const LowPoints& points, const Marks& left_out);

  /// Makes the radius one cell larger.
  void widen();
  /// The present opening at a point that is not left out.
  float at(std::uint32_t point) const { return opened_[points_.cell(point)]; }

 private:
  const LowPoints& points_;
  std::int32_t radius_ = 0;
  Buffer<float> ceiling_;  // Infinite where a centre may lie, and minus that elsewhere.
  Buffer<float> eroded_;
  Buffer<float> opened_;
  Buffer<float> spare_;
};

}  // namespace pointsweep::terrain
