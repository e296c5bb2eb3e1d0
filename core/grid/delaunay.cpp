#include "core/grid/delaunay.h"

#include <algorithm>
#include <array>
#include <limits>

#include "core/base/hash.h"
#include "pointsweep/geometry.h"

namespace pointsweep::grid {
namespace {

using Point = Delaunay::Point;

constexpr std::uint32_t no_edge = std::numeric_limits<std::uint32_t>::max();
/// As far as keeps the determinant below within 128 bits.
constexpr std::int32_t far_off = 1 << 28;

/// Whether `p` lies strictly within the circle through an anticlockwise triangle.
bool in_circle(Point a, Point b, Point c, Point p) {
  const auto term = [p](Point u, Point v, Point w) {
    return static_cast<__int128>(squared_length(p, u)) * turn(p, v, w);
  };
  return term(a, b, c) + term(b, c, a) + term(c, a, b) > 0;
}

/// Puts a zero bit before each of the lowest 16.
std::uint64_t spread(std::uint64_t bits) {
  bits = (bits | bits << 8) & 0x00ff00ff;
  bits = (bits | bits << 4) & 0x0f0f0f0f;
  bits = (bits | bits << 2) & 0x33333333;
  return (bits | bits << 1) & 0x55555555;
}

}  // namespace

Delaunay::Delaunay(Charge charge)
    : points_(charge), origins_(charge), twins_(charge), exits_(charge), order_(charge), suspects_(charge) {}

/// In rounds of growing size, which keeps the flips few, and within each along a Z curve, which keeps the
/// walks short.
void Delaunay::order_points() {
  order_.resize(count_);
  for (std::uint32_t i = 0; i < count_; ++i) {
    const std::uint64_t lot = scramble(i) % 512;
    const std::uint64_t round = (lot >= 1 ? 1 : 0) + (lot >= 8 ? 1 : 0) + (lot >= 64 ? 1 : 0);
    const auto bits = [](std::int32_t at) { return spread((at + limit) >> 11); };
    order_[i] = round << 62 | (bits(points_[i].y) << 1 | bits(points_[i].x)) << 32 | i;
  }
  std::ranges::sort(order_);
}

void Delaunay::build() {
  count_ = static_cast<std::uint32_t>(points_.size());
  order_points();
  points_.insert(points_.end(), {{-far_off, -far_off}, {far_off, -far_off}, {0, far_off}});
  origins_.assign({count_, count_ + 1, count_ + 2});
  twins_.assign(3, no_edge);
  origins_.reserve(6 * std::size_t{count_} + 3);
  twins_.reserve(6 * std::size_t{count_} + 3);
  for (const std::uint64_t entry : order_) {
    const auto point = static_cast<std::uint32_t>(entry);
    insert(point, locate(points_[point], triangles() - 1));
  }
  exits_.resize(points_.size());
  for (std::uint32_t edge = 0; edge < origins_.size(); ++edge) exits_[origins_[edge]] = edge;
}

/// Crosses any edge that has the point on its far side. In a Delaunay triangulation that never goes round.
std::uint32_t Delaunay::locate(Point point, std::uint32_t triangle) const {
  for (;;) {
    const std::uint32_t first = 3 * triangle;
    const Point a = points_[origins_[first]];
    const Point b = points_[origins_[first + 1]];
    const Point c = points_[origins_[first + 2]];
    if (turn(a, b, point) < 0) {
      triangle = twins_[first] / 3;
    } else if (turn(b, c, point) < 0) {
      triangle = twins_[first + 1] / 3;
    } else if (turn(c, a, point) < 0) {
      triangle = twins_[first + 2] / 3;
    } else {
      return triangle;
    }
  }
}

void Delaunay::link(std::uint32_t edge, std::uint32_t twin) {
  twins_[edge] = twin;
  if (twin != no_edge) twins_[twin] = edge;
}

/// Splits the triangle in three, and flips edges until all circles are empty (Lawson). Each triangle at the
/// new point has it as its last corner. A point on an edge makes a flat triangle, which its first flip mends.
void Delaunay::insert(std::uint32_t point, std::uint32_t triangle) {
  const auto added = static_cast<std::uint32_t>(origins_.size());
  const std::array<std::uint32_t, 3> parts{3 * triangle, added, added + 3};
  const std::array<std::uint32_t, 3> old{origins_[parts[0]], origins_[parts[0] + 1], origins_[parts[0] + 2]};
  const std::array<std::uint32_t, 3> outer{twins_[parts[0]], twins_[parts[0] + 1], twins_[parts[0] + 2]};
  origins_.resize(added + 6);
  twins_.resize(added + 6);
  for (std::size_t i = 0; i < 3; ++i) {
    origins_[parts[i]] = old[i];
    origins_[parts[i] + 1] = old[(i + 1) % 3];
    origins_[parts[i] + 2] = point;
    link(parts[i], outer[i]);
    link(parts[i] + 1, parts[(i + 1) % 3] + 2);
    suspects_.push_back(parts[i]);
  }
  while (!suspects_.empty()) {
    const std::uint32_t edge = suspects_.back();
    suspects_.pop_back();
    const std::uint32_t twin = twins_[edge];
    if (twin == no_edge) continue;
    const std::uint32_t a = origins_[edge];
    const std::uint32_t b = origins_[edge + 1];
    const std::uint32_t opposite = origins_[previous(twin)];
    if (!in_circle(points_[b], points_[a], points_[opposite], points_[point])) continue;
    // (a, b, point) and (b, a, opposite) become (a, opposite, point) and (opposite, b, point).
    const std::uint32_t other = twin - twin % 3;
    const std::array<std::uint32_t, 3> rim{twins_[next(twin)], twins_[previous(twin)], twins_[edge + 1]};
    origins_[edge + 1] = origins_[other] = opposite;
    origins_[other + 1] = b;
    origins_[other + 2] = point;
    link(edge, rim[0]);
    link(other, rim[1]);
    link(other + 1, rim[2]);
    link(edge + 1, other + 2);
    suspects_.push_back(edge);
    suspects_.push_back(other);
  }
}

double Delaunay::squared_diameter(std::uint32_t triangle) const {
  const auto ends = corners(triangle);
  if (std::ranges::max(ends) >= count_) return infinity;
  const Point a = points_[ends[0]];
  const Point b = points_[ends[1]];
  const Point c = points_[ends[2]];
  // The sides are put in order so that the rounding does not depend on which corner is the first.
  const std::int64_t ab = squared_length(a, b);
  const std::int64_t bc = squared_length(b, c);
  const std::int64_t ca = squared_length(c, a);
  const std::int64_t least = std::min(ab, std::min(bc, ca));
  const std::int64_t most = std::max(ab, std::max(bc, ca));
  const auto area = static_cast<double>(turn(a, b, c));
  return static_cast<double>(least) * static_cast<double>(ab + bc + ca - least - most) *
         static_cast<double>(most) / (area * area);
}

std::uint32_t Delaunay::nearest(Point target, std::uint32_t start) const {
  std::int64_t least = squared_length(target, points_[start]);
  for (;;) {
    std::uint32_t best = start;
    for_each_neighbor(start, [&](std::uint32_t other) {
      if (const std::int64_t distance = squared_length(target, points_[other]); distance < least) {
        least = distance;
        best = other;
      }
    });
    if (best == start) return start;
    start = best;
  }
}

}  // namespace pointsweep::grid
