#include "operators/common/surface.h"

namespace pointsweep {
namespace {

/// Scales the batch's normals to unit length. Returns false if some have no direction.
bool normalize(const Batch& batch, const Vec3f* given, Vec3f* unit) {
  bool complete = true;
  for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
    const Vec3 normal = widen(given[i]);
    const double squared_length = dot(normal, normal);
    if (std::abs(squared_length - 1) < 1e-6) {
      unit[i] = given[i];
    } else if (squared_length > 0 && squared_length < infinity) {
      unit[i] = narrow(normal / std::sqrt(squared_length));
    } else {
      unit[i] = {};
      complete = false;
    }
  }
  return complete;
}

}  // namespace

Frame::Frame(const Vec3& unit_normal) : normal(unit_normal) {
  u = std::abs(normal.x) > std::abs(normal.y) ? Vec3{normal.z, 0, -normal.x} : Vec3{0, normal.z, -normal.y};
  u = u / norm(u);
  v = cross(normal, u);
}

Eigen2::Eigen2(double xx, double xy, double yy) {
  const double half_gap = (xx - yy) / 2;
  const double root = std::sqrt(half_gap * half_gap + xy * xy);
  greater = (xx + yy) / 2 + root;
  lesser = (xx + yy) / 2 - root;
  const double along_x = half_gap >= 0 ? half_gap + root : xy;
  const double along_y = half_gap >= 0 ? xy : root - half_gap;
  const double length = std::sqrt(along_x * along_x + along_y * along_y);
  x = length > 0 ? along_x / length : 1;
  y = length > 0 ? along_y / length : 0;
}

Column<Vec3f> unit_normals(Scene& scene, const Neighborhood& neighborhood) {
  const auto positions = scene.positions();
  const auto known = scene.normals();
  const bool fresh = known && !scene.normals_are_stale();
  const auto result = Column<Vec3f>::create();
  scene.enqueue({.neighborhood = neighborhood,
                 .reads = {positions},
                 .reads_own = known ? Columns{*known} : Columns{},
                 .writes = {result},
                 .compute = [=](const Batch& batch) {
                   const Vec3f* given = known ? batch.in(*known) : nullptr;
                   Vec3f* unit = batch.out(result);
                   if (fresh && normalize(batch, given, unit)) return;
                   for_each_plane(batch, batch.in(positions), FitWeight::narrow,
                                  [&](std::uint32_t i, const PlaneFit& fit) {
                                    if (fresh && unit[i] != Vec3f{}) return;
                                    unit[i] = narrow(facing(fit.normal, given ? widen(given[i]) : Vec3{}));
                                  });
                 }});
  return result;
}

}  // namespace pointsweep
