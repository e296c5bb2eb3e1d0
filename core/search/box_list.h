#pragma once

#include <array>
#include <cstdint>
#include <limits>

#include "core/system/memory.h"
#include "pointsweep/geometry.h"

namespace pointsweep {

/// Numbered boxes of floats, laid out so that vector code tests a group of them at once.
class BoxList {
 public:
  static constexpr std::uint32_t group_size = 16;
  /// A place without a box is infinitely far from everything.
  struct Group {
    std::array<std::array<float, group_size>, 3> lo;
    std::array<std::array<float, group_size>, 3> hi;
  };

  explicit BoxList(Charge charge) : groups_(charge) {}

  std::uint32_t size() const { return size_; }
  std::uint32_t groups() const { return static_cast<std::uint32_t>(groups_.size()); }
  const Group& group(std::uint32_t number) const { return groups_[number]; }

  void add(const Vec3f& lo, const Vec3f& hi) {
    if (size_ % group_size == 0) groups_.push_back(vacant);
    set(size_++, lo, hi);
  }
  void vacate(std::uint32_t number) { set(number, {far, far, far}, {-far, -far, -far}); }
  /// Leaves the rest of the last group vacant.
  void close_group() { size_ = groups() * group_size; }
  /// Keeps the first boxes.
  void truncate(std::uint32_t size) {
    groups_.resize((size + group_size - 1) / group_size);
    size_ = size;
    for (std::uint32_t number = size; number % group_size != 0; ++number) vacate(number);
  }
  /// Adds the box around a group of another list.
  void add_around(const Group& group) {
    Vec3f lo{far, far, far};
    Vec3f hi{-far, -far, -far};
    for (std::uint32_t i = 0; i < group_size; ++i) {
      for (std::size_t axis = 0; axis < 3; ++axis) {
        lo[axis] = std::min(lo[axis], group.lo[axis][i]);
        hi[axis] = std::max(hi[axis], group.hi[axis][i]);
      }
    }
    add(lo, hi);
  }

 private:
  static constexpr float far = std::numeric_limits<float>::infinity();
  static constexpr Group vacant = [] {
    Group group{};
    for (auto& values : group.lo) values.fill(far);
    for (auto& values : group.hi) values.fill(-far);
    return group;
  }();

  void set(std::uint32_t number, const Vec3f& lo, const Vec3f& hi) {
    Group& group = groups_[number / group_size];
    for (std::size_t axis = 0; axis < 3; ++axis) {
      group.lo[axis][number % group_size] = lo[axis];
      group.hi[axis][number % group_size] = hi[axis];
    }
  }

  Buffer<Group> groups_;
  std::uint32_t size_ = 0;
};

}  // namespace pointsweep
