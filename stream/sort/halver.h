#pragma once

#include <cstddef>
#include <cstdint>

#include "stream/sort/partition.h"
#include "stream/sort/room.h"

namespace pointsweep {

/// Points in floats, and the room to part stretches of them at the middle of their box.
class Halver {
 public:
  static constexpr std::size_t bytes_per_point = 32;

  explicit Halver(Charge charge) : coordinates_(charge), numbers_(charge) {}

  /// The points are undefined afterwards.
  void resize(std::size_t count) {
    // An odd multiple of a cache line, so that the columns do not compete for the same sets.
    const std::size_t room = (count / 32 + 1) * 32 + 16;
    make_room(coordinates_, 6 * room);
    make_room(numbers_, 2 * room);
    points_ = {{&coordinates_[0], &coordinates_[room], &coordinates_[2 * room]}, &numbers_[0]};
    spare_ = {{&coordinates_[3 * room], &coordinates_[4 * room], &coordinates_[5 * room]}, &numbers_[room]};
  }

  std::uint32_t* numbers() const { return points_.numbers; }
  void place(std::size_t point, const Vec3f& position) {
    for (std::size_t axis = 0; axis < 3; ++axis) points_.coordinates[axis][point] = position[axis];
  }

  /// Of at least one point.
  Box bounds(std::uint32_t first, std::uint32_t last) const {
    const FloatBox box = bounds_of(points_, first, last);
    return {widen(box.lo), widen(box.hi)};
  }

  /// Returns where the upper part starts. Neither is empty if their `box` has any extent along the axis.
  std::uint32_t halve(std::uint32_t first, std::uint32_t last, const Box& box, std::size_t axis) {
    const auto middle = static_cast<float>(box.center()[axis]);
    const float value = middle < box.hi[axis] ? middle : static_cast<float>(box.lo[axis]);
    return static_cast<std::uint32_t>(partition(points_, first, last, axis, value, spare_));
  }

 private:
  Buffer<float> coordinates_;
  Buffer<std::uint32_t> numbers_;
  FloatPoints points_{};
  FloatPoints spare_{};
};

}  // namespace pointsweep
