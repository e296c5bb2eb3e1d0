#pragma once

#include <cstdint>
#include <span>

#include "core/system/memory.h"

namespace pointsweep::grid {

/// The Delaunay triangulation of distinct points with whole coordinates, in exact arithmetic.
///
/// Three far corners, numbered after the points, enclose them. Triangle t has the half-edges 3t to 3t + 2,
/// anticlockwise.
class Delaunay {
 public:
  struct Point {
    std::int32_t x;
    std::int32_t y;
  };
  /// No coordinate may be larger than this.
  static constexpr std::int32_t limit = 1 << 24;
  static constexpr std::uint64_t bytes_per_point = 68;

  explicit Delaunay(Charge charge);

  /// `points` is a range of anything with `x` and `y`.
  template <class Points>
  void triangulate(const Points& points) {
    points_.clear();
    points_.reserve(points.size() + 3);
    for (const auto& point : points) points_.push_back({point.x, point.y});
    build();
  }

  std::uint32_t triangles() const { return static_cast<std::uint32_t>(origins_.size() / 3); }
  std::span<const std::uint32_t, 3> corners(std::uint32_t triangle) const {
    return std::span<const std::uint32_t, 3>(&origins_[3 * triangle], 3);
  }
  /// The square of the diameter of its circumcircle; infinite if it has a far corner.
  double squared_diameter(std::uint32_t triangle) const;

  /// Calls `visit` with each point that shares an edge with `point`.
  template <class Visit>
  void for_each_neighbor(std::uint32_t point, const Visit& visit) const {
    std::uint32_t edge = exits_[point];
    do {
      if (const std::uint32_t other = origins_[next(edge)]; other < count_) visit(other);
      edge = twins_[previous(edge)];
    } while (edge != exits_[point]);
  }
  /// A point nearest to `target`, found by walking from the point `start`.
  std::uint32_t nearest(Point target, std::uint32_t start) const;

 private:
  static std::uint32_t next(std::uint32_t edge) { return edge % 3 == 2 ? edge - 2 : edge + 1; }
  static std::uint32_t previous(std::uint32_t edge) { return edge % 3 == 0 ? edge + 2 : edge - 1; }

  void build();
  void order_points();
  std::uint32_t locate(Point point, std::uint32_t triangle) const;
  void insert(std::uint32_t point, std::uint32_t triangle);
  void link(std::uint32_t edge, std::uint32_t twin);

  std::uint32_t count_ = 0;
  Buffer<Point> points_;
  Buffer<std::uint32_t> origins_;  // By half-edge.
  Buffer<std::uint32_t> twins_;
  Buffer<std::uint32_t> exits_;  // By point: a half-edge that starts there.
  Buffer<std::uint64_t> order_;
  Buffer<std::uint32_t> suspects_;
};

/// Twice the signed area of a triangle: positive if it is anticlockwise.
template <class A, class B, class C>
std::int64_t turn(const A& a, const B& b, const C& c) {
  return std::int64_t{b.x - a.x} * (c.y - a.y) - std::int64_t{b.y - a.y} * (c.x - a.x);
}

template <class A, class B>
std::int64_t squared_length(const A& a, const B& b) {
  return std::int64_t{b.x - a.x} * (b.x - a.x) + std::int64_t{b.y - a.y} * (b.y - a.y);
}

}  // namespace pointsweep::grid
