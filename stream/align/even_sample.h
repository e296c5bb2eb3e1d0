#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "core/system/memory.h"
#include "pointsweep/geometry.h"

namespace pointsweep {

/// The corner of the cube that holds a point, in units of the cubes' side.
Vec3 cube_of(const Vec3& point, double side);

/// One point from each occupied cube of the finest grid, with a side of a power of two, that has no more than
/// so many. It does not depend on the order in which the points come.
class EvenSample {
 public:
  /// So fine that it merges only duplicates.
  static constexpr double finest = 0x1p-30;

  EvenSample(std::size_t capacity, Charge charge, double side = finest);

  /// Of the points in a cube, the one with the least `rank` stays. Ranks differ, and look random.
  void add(const Vec3& point, std::uint64_t rank);
  double side() const { return side_; }
  /// By rising rank, so that the first few are a sample too. Ends the adding.
  Buffer<Vec3> take();

 private:
  struct Entry {
    Vec3 point;
    std::uint64_t rank;
  };
  static constexpr std::uint64_t vacant = ~std::uint64_t{0};

  void insert(const Entry& entry);
  Buffer<Entry> entries();

  std::size_t capacity_;
  double side_;
  std::size_t size_ = 0;
  Buffer<Entry> slots_;
};

/// The same for points in memory, which are in random order.
EvenSample even_sample(std::span<const Vec3> points, std::size_t capacity, Charge charge,
                       double side = EvenSample::finest);

/// A scan line and its range noise look like a plane, but one that moves with the scanner. So where halving a
/// grid's side does not even double its occupied cubes, this thins the points until they show surfaces.
void thin_scan_lines(Buffer<Vec3>& points);

}  // namespace pointsweep
