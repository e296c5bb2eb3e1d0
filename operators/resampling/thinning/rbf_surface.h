#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

#include "pointsweep/geometry.h"

namespace pointsweep::thinning {

/// How badly some sites stand in for a point, or for the worst of several points.
struct Deviation {
  float error = 0;  ///< The distance to the sites' surface.
  float gap = 0;    ///< The distance to the nearest site.

  void add(const Deviation& other) {
    error = std::max(error, other.error);
    gap = std::max(gap, other.gap);
  }
  /// The cost of a removal. With no `evenness` this is Dyn, Iske and Wendland's (7).
  float significance(float evenness) const { return evenness > 0 ? error + evenness * gap : error; }
};

/// The surface through a few sites: heights over their principal plane, smoothed with Wendland's
/// kernel (Dyn, Iske and Wendland, 3.1 and 3.2). It ends at the farthest site's distance from their mean.
class RbfSurface {
 public:
  static constexpr std::size_t max_sites = 68;
  /// The kernel's, in units of the surface's radius.
  static constexpr float support = 3;
  /// The paper's λ. With much less, a surface follows the noise, and takes a bend for cheap that only its own
  /// kernel could rebuild from the points that are left.
  static constexpr float smoothing = 0.3F;
  /// A plane needs a least eigenvalue below this share of the middle one, and a middle one above rounding.
  static constexpr float flatness = 0.8F;
  static constexpr float rounding = 1e-6F;
  /// Two sites share a place in the plane if the squared slope between them is above this.
  static constexpr float steepest = 1e6F;

  /// The sites are offsets from some point near them. The result depends on their order by rounding.
  void fit(std::span<const Vec3f> sites);

  /// Where the sites are no graph over a plane, as at a feature, they are the whole surface: the error
  /// is the gap, which no fitted surface would exceed. Without sites both are infinite.
  Deviation deviation(const Vec3f& point) const;

 private:
  using Row = std::array<float, max_sites>;

  bool find_frame(std::span<const Vec3f> sites);
  Vec3f to_frame(const Vec3f& point) const;
  bool solve();

  std::size_t count_ = 0;
  bool has_surface_ = false;
  Vec3f mean_{};
  std::array<Vec3f, 3> axes_{};  // Two tangents and the normal, divided by the radius.
  float radius_ = 0;
  Row u_{}, v_{}, height_{}, weight_{};
  std::array<Row, max_sites> matrix_;
};

}  // namespace pointsweep::thinning
