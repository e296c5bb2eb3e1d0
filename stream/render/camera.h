#pragma once

#include <optional>
#include <span>

#include "pointsweep/geometry.h"

namespace pointsweep::render {

/// What the user fixed of the view. The rest is chosen from the points.
struct ViewOptions {
  std::optional<Vec3> up;         ///< An axis, or its opposite.
  std::optional<double> azimuth;  ///< Degrees.
  std::optional<double> elevation;
  std::optional<Vec3> center;
  std::optional<double>
      cut;  ///< The coordinate along `up` beyond which points are hidden; infinite for none.
  double zoom = 1;
};

/// A parallel projection. The screen's axes point right, down and away, and count pixels.
struct Camera {
  /// Frames `points`, which are free of strays.
  Camera(std::span<const Vec3> points, const ViewOptions& options, int pixels_wide, int pixels_high);

  Vec3 rotate(const Vec3& v) const { return {dot(v, right), dot(v, down), dot(v, away)}; }
  Vec3 project(const Vec3& p) const {
    return rotate(p - center) * scale + Vec3{width / 2.0, height / 2.0, 0};
  }
  bool hides(const Vec3& p) const { return dot(p, up) > ceiling; }

  int width;
  int height;
  Vec3 up{};
  Vec3 right{};
  Vec3 down{};
  Vec3 away{};
  Vec3 center{};
  double scale = 1;            ///< Pixels for a unit of length.
  double depth = 0;            ///< The framed points lie within so many pixels of depth 0.
  double ceiling = infinity;   ///< The height along `up` above which points are hidden.
  bool shows_terrain = false;  ///< The cloud is low, wide and uncut, with z up.
};

}  // namespace pointsweep::render
