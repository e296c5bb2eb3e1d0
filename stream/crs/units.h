#pragma once

#include <cmath>
#include <cstdint>
#include <optional>
#include <string>

#include "pointsweep/geometry.h"

namespace pointsweep {

/// A unit of length or of angle.
struct Unit {
  /// One of the few lengths that files use nearly always, by its EPSG code.
  static std::optional<Unit> common(std::uint16_t code);
  /// Such a length by its size, so that all spellings get one name; otherwise a unit of this name.
  static Unit length(double metres, const std::string& name);

  /// The EPSG code of a common length; otherwise 0.
  std::uint16_t code() const;
  /// Exact enough to tell the two kinds of foot apart.
  bool equals(const Unit& other) const { return std::abs(size / other.size - 1) < 1e-7; }
  /// Takes them for one: they differ by 2 mm in a kilometre, which matters for x and y only.
  bool resembles(const Unit& other) const { return std::abs(size / other.size - 1) < 1e-5; }

  double size = 1;  ///< In metres, or in degrees.
  std::string name = "metre";
};

/// What the numbers of a cloud mean. Without a CRS they count as metres.
struct Units {
  /// Whether distances can be computed from the coordinates as they are stored.
  bool are_uniform() const { return !is_geographic && horizontal.resembles(vertical); }
  /// "metre", "degree, heights in metre" or "unknown".
  std::string describe() const;
  /// The metres that one unit of each axis spans at a point.
  Vec3 metres_at(const Vec3& point) const;

  bool are_known = false;
  bool is_geographic = false;  ///< x is the longitude and y the latitude.
  Unit horizontal;
  Unit vertical;                ///< If the CRS does not say: that of x and y, or metres beside degrees.
  double semi_major = 6378137;  ///< Of a geographic system's ellipsoid, in metres.
  double semi_minor = 6356752.314245179;
};

}  // namespace pointsweep
