#pragma once

#include <array>
#include <optional>
#include <span>
#include <string>

#include "pointsweep/arrays.h"

namespace pointsweep {

/// What is left empty is chosen from the points; docs/pictures.md says how.
struct DrawOptions {
  std::string where;                           ///< An expression for the points to draw.
  std::string color;                           ///< A column, "rgb", "normals" or "none".
  std::optional<std::array<double, 2>> range;  ///< The column's values at the ends of the legend.
  std::optional<std::array<int, 2>> size;      ///< Width and height, from 16 to 16384 pixels.
  std::optional<Vec3> up;                      ///< An axis, or its opposite.
  std::optional<double> azimuth;               ///< Degrees.
  std::optional<double> elevation;
  std::optional<Vec3> center;
  std::optional<double> cut;  ///< The height above which points are hidden; infinite for none.
  double zoom = 1;
  double point_size = 1;
};

/// Draws one cloud, or two side by side with the view and colours that suit the first. Returns the bytes of a
/// PNG file, and writes them to `output` unless that is empty.
std::string draw_picture(std::span<const Source> clouds, const std::string& output,
                         const DrawOptions& options, const Settings& settings, Report& report);

}  // namespace pointsweep
