#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "stream/synthetic/solids.h"

namespace pointsweep::synthetic {

/// Endless hills with hamlets, woods and meadows, and power lines along x. Whatever the seed, a pylon
/// stands at the origin, with houses to its north and a wood to its south-west.
class Landscape {
 public:
  /// Everything lies between these heights.
  static constexpr double lowest = -12;
  static constexpr double highest = 42;

  explicit Landscape(std::uint64_t seed);

  double ground(double x, double y) const;
  /// At least the solids that reach into the box, always in the same order.
  std::vector<Solid> solids_near(const Box& box) const;

 private:
  Vec3 on_ground(double x, double y) const { return {x, y, ground(x, y)}; }
  void add_lot(std::int64_t column, std::int64_t row, std::vector<Solid>& solids) const;
  void add_span(std::int64_t span, double y, std::vector<Solid>& solids) const;

  std::uint64_t seed_;
  std::array<double, 4> phases_{};
};

}  // namespace pointsweep::synthetic
