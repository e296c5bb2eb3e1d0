#pragma once

#include <span>
#include <vector>

namespace pointsweep {

struct Vec2 {
  double u = 0;
  double v = 0;

  friend constexpr bool operator==(const Vec2&, const Vec2&) = default;
  friend constexpr bool operator<(Vec2 a, Vec2 b) { return a.u != b.u ? a.u < b.u : a.v < b.v; }
  friend constexpr Vec2 operator+(Vec2 a, Vec2 b) { return {a.u + b.u, a.v + b.v}; }
  friend constexpr Vec2 operator-(Vec2 a, Vec2 b) { return {a.u - b.u, a.v - b.v}; }
  friend constexpr Vec2 operator*(Vec2 a, double s) { return {a.u * s, a.v * s}; }
  friend constexpr double dot(Vec2 a, Vec2 b) { return a.u * b.u + a.v * b.v; }
  friend constexpr double cross(Vec2 a, Vec2 b) { return a.u * b.v - a.v * b.u; }
};

/// The part of a plane that is nearer to the origin than to any site, within the convex hull of the
/// sites and the origin, so that it does not reach over the border of a scan. Reuse one for many cells.
class VoronoiCell {
 public:
  /// It is fastest with the nearest sites first.
  void build(std::span<const Vec2> sites);

  /// False if the sites lie on one line through the origin.
  bool has_area() const { return area_ > 0; }
  /// False at the border of a scan, and at the rim of a wide gap.
  bool is_surrounded() const { return is_surrounded_; }
  /// The origin, if there is no area.
  Vec2 centroid() const { return centroid_; }
  /// Maps the unit square to a cell that has area, evenly: `around` turns about the centroid, and
  /// `outward` is the share of the area that lies further in.
  Vec2 at(double around, double outward) const;

 private:
  void start_from_hull(std::span<const Vec2> sites);
  void clip(std::span<const Vec2> sites);
  void cut(const Vec2& site);
  void measure();

  std::vector<Vec2> corners_;  // Anticlockwise.
  std::vector<Vec2> scratch_;
  bool is_surrounded_ = false;
  double area_ = 0;
  Vec2 centroid_;
};

}  // namespace pointsweep
