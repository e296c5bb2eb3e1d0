#pragma once

#include <string>
#include <vector>

#include "core/system/memory.h"
#include "stream/crs/crs.h"
#include "stream/crs/units.h"

namespace pointsweep {

/// A box of longitudes and latitudes, which crosses the date line if `west` exceeds `east`.
struct Area {
  /// How far a place lies outside, in degrees of a great circle, roughly.
  double gap(double longitude, double latitude) const;

  double west = -180;
  double south = -90;
  double east = 180;
  double north = 90;
};

/// One of PROJ's ways from one system to another.
struct Route {
  std::string name;
  std::string pipeline;       ///< Empty if it cannot be taken.
  std::string missing_grids;  ///< Their names, if that is why.
  Area area;
  double accuracy = -1;   ///< In metres; negative if it is unknown.
  bool is_guess = false;  ///< It takes one datum for another, for want of a known shift.
};

/// All that reprojection needs to know of PROJ's database.
struct Routes {
  /// An InputError if either system is not tied to the earth.
  Routes(const Crs& from, const Crs& to, MemoryBudget& memory);

  std::vector<Route> all;     ///< The most accurate first.
  std::string to_degrees;     ///< A pipeline from the source to longitude and latitude on its own datum.
  double prime_meridian = 0;  ///< Of those longitudes, in degrees.
  /// z is multiplied by these before and after a route. If the route does not carry heights, its z is
  /// ignored.
  double height_before = 1;
  double height_after = 1;
  bool carries_heights = false;
  std::string height_notice;  ///< What becomes of heights, if that is not evident.

  std::string source_name;
  std::string target_name;
  Units source_units;
  Units target_units;
  Area target_area;
  Crs result;  ///< The target, with the source's vertical system if it has none of its own.
};

}  // namespace pointsweep
