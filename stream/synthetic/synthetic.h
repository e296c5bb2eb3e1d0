#pragma once

#include <cstdint>
#include <span>
#include <string_view>

#include "pointsweep/geometry.h"

namespace pointsweep {

/// A scan with known geometry. Point number i depends on the seed and on i alone.
class SyntheticScan {
 public:
  struct Shape {
    std::string_view name;
    std::string_view description;
  };
  static std::span<const Shape> shapes();

  /// `shape` is one of `shapes()`; `noise` is the standard deviation added to each coordinate.
  /// A share of `strays` among the points is thrown off, by about a tenth of the shape's size.
  explicit SyntheticScan(std::string_view shape, std::uint64_t seed = 0, double noise = 0, double strays = 0);

  /// Whether the coordinates need doubles. If not, they are exact floats.
  bool needs_doubles() const;
  Vec3 point(std::uint64_t i) const;

 private:
  std::size_t shape_;
  std::uint64_t seed_;
  double noise_;
  double strays_;
  double stray_reach_ = 0;
};

}  // namespace pointsweep
