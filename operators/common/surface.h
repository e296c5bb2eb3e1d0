#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <numbers>

#include "core/base/plane_fit.h"
#include "pointsweep/scene.h"

namespace pointsweep {

inline constexpr float undefined_value = std::numeric_limits<float>::quiet_NaN();

/// So many points' intermediate results stay in the cache.
inline constexpr std::uint32_t chunk_points = 128;

/// Calls `visit(first, count)` for runs of at most `chunk_points` points that cover a batch.
template <class Visitor>
void for_each_chunk(const Batch& batch, Visitor&& visit) {
  for (std::uint32_t first = batch.first(); first < batch.last(); first += chunk_points) {
    visit(first, std::min(chunk_points, batch.last() - first));
  }
}

/// Calls `visit(point, fit)` with the plane of each point of a batch.
template <class Visitor>
void for_each_plane(const Batch& batch, const Vec3* positions, FitWeight weight, Visitor&& visit) {
  std::array<PlaneFit, chunk_points> fits;
  for_each_chunk(batch, [&](std::uint32_t first, std::uint32_t count) {
    fit_planes(batch, positions, weight, first, std::span(fits).first(count));
    for (std::uint32_t i = 0; i < count; ++i) visit(first + i, fits[i]);
  });
}

/// The side of the square that a point stands for, if its neighbours share the disk that they reach over.
inline double spacing_of(const PlaneFit& plane, std::size_t neighbors) {
  return std::sqrt(std::numbers::pi * plane.squared_radius / static_cast<double>(neighbors));
}

/// `normal` or its opposite, whichever points up. On a vertical wall that is toward +y, and failing
/// that toward +x; tilts that a float cannot tell from vertical do not count.
inline Vec3 facing_up(const Vec3& normal) {
  constexpr double level = 1e-7;
  const double lead = std::abs(normal.z) > level   ? normal.z
                      : std::abs(normal.y) > level ? normal.y
                                                   : normal.x;
  const double sign = std::copysign(1.0, lead);
  return {normal.x * sign + 0.0, normal.y * sign + 0.0, std::abs(normal.z)};  // Adding 0 turns -0 into 0.
}

/// `normal` or its opposite, whichever is nearer to `side`; up if neither is.
inline Vec3 facing(const Vec3& normal, const Vec3& side) {
  const double agreement = dot(normal, side);
  if (!(std::abs(agreement) > 0)) return facing_up(normal);
  return normal * std::copysign(1.0, agreement) + Vec3{};
}

/// Two unit tangents that make a right-handed frame with a unit normal.
struct Frame {
  explicit Frame(const Vec3& unit_normal);

  Vec3 to_local(const Vec3& offset) const { return {dot(offset, u), dot(offset, v), dot(offset, normal)}; }
  Vec3 to_world(const Vec3& local) const { return u * local.x + v * local.y + normal * local.z; }

  Vec3 u, v, normal;
};

/// The eigenvalues of a symmetric 2 x 2 matrix, and the unit eigenvector (x, y) of the greater.
struct Eigen2 {
  Eigen2(double xx, double xy, double yy);

  double greater, lesser;
  double x, y;
};

/// Unit normals at the present positions, `0 0 0` where there is no plane. They are the scene's where it
/// has fresh ones; otherwise they are fitted, on the side of the stale ones or else facing up.
///
/// The step must declare `uses_normals`. The scene does not change, so name the column in any flush.
/// Neighbours' normals may point to opposite sides of the surface.
Column<Vec3f> unit_normals(Scene& scene, const Neighborhood& neighborhood);

/// Tallies the points whose `witness` is NaN as undefined.
template <class Value>
void tally_undefined(Scene& scene, Column<Value> values, float Value::*witness) {
  const auto compute = [=, undefined = scene.tally("undefined")](const Batch& batch) {
    if (!batch.chosen()) return;
    *undefined += std::count_if(batch.in(values) + batch.first(), batch.in(values) + batch.last(),
                                [=](const Value& value) { return std::isnan(value.*witness); });
  };
  scene.enqueue({.reads_own = {values}, .compute = compute});
}

/// A column of `describe(positions, point, neighbors, unit normal)`, with the normals of `unit_normals`.
template <class Describe>
auto describe_tangent_planes(Scene& scene, const Neighborhood& neighborhood, Describe describe) {
  using Value = decltype(describe(nullptr, 0, {}, Vec3{}));
  const auto positions = scene.positions();
  const auto normals = unit_normals(scene, neighborhood);
  const auto result = Column<Value>::create();
  const auto compute = [=](const Batch& batch) {
    const Vec3* position = batch.in(positions);
    const Vec3f* normal = batch.in(normals);
    Value* value = batch.out(result);
    for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
      value[i] = describe(position, i, batch.neighbors(i), widen(normal[i]));
    }
  };
  scene.enqueue({neighborhood, {positions}, {normals}, {result}, compute});
  return result;
}

}  // namespace pointsweep
