#include "stream/align/facets.h"

#include <tbb/parallel_for.h>

#include <algorithm>
#include <cmath>

#include "core/base/set_fits.h"

namespace pointsweep {
namespace {

constexpr const char* purpose = "aligning";
constexpr std::size_t facet_points = 16;
constexpr std::uint64_t tree_bytes_per_point = 48;
constexpr std::size_t directions = 27;

Facet facet_of(const Vec3& point, const PlaneFit& plane) {
  const auto [thickness, width, length] = plane.eigenvalues;
  // At a cloud's border the neighbours lie to one side, and the cut would pass for a surface.
  const bool is_inside = dot(plane.mean, plane.mean) < 0.09 * plane.squared_radius;
  const bool is_planar = plane.defined() && is_inside && width > 0.1 * length && thickness < 0.6 * width;
  return {point, is_planar ? narrow(plane.normal) : Vec3f{}, static_cast<float>(std::max(thickness, 0.0)),
          static_cast<float>(std::sqrt(plane.squared_radius))};
}

/// One of nine squares on one of three faces of a cube; opposite normals are one direction.
std::size_t direction_of(const Vec3f& normal) {
  const std::size_t face =
      Box{{}, {std::abs(normal.x), std::abs(normal.y), std::abs(normal.z)}}.widest_axis();
  const auto third = [&](std::size_t axis) -> std::size_t {
    const float slope = normal[axis % 3] / normal[face];
    return slope < -0.25F ? 0 : slope > 0.25F ? 2 : 1;
  };
  return 9 * face + 3 * third(face + 1) + third(face + 2);
}

}  // namespace

Facets::Facets(std::span<const Vec3> points, Runtime& runtime)
    : tree_memory_(runtime.memory, points.size() * tree_bytes_per_point, purpose),
      tree_(points),
      facets_(points.size(), runtime.charge(purpose)) {
  constexpr std::uint32_t stretch = 1024;
  const auto count = static_cast<std::uint32_t>(points.size());
  tbb::parallel_for(0U, count, stretch, [&](std::uint32_t first) {
    std::vector<KdTree::Neighbor> found;
    const auto gather = [&](std::uint32_t i, SetFits& sets) {
      tree_.nearest(points[i], {facet_points}, found);
      sets.begin(points[i]);
      for (const KdTree::Neighbor& other : std::span(found).subspan(1)) sets.add(points[other.index]);
    };
    fit_sets(first, std::min(first + stretch, count), gather,
             [&](std::uint32_t i, const PlaneFit& plane) { facets_[i] = facet_of(points[i], plane); });
    runtime.monitor.advance(0);
  });
  std::vector<float> radii(std::min<std::size_t>(count, 4096));
  if (radii.empty()) return;
  std::ranges::transform(all().first(radii.size()), radii.begin(), &Facet::radius);
  const auto middle = radii.begin() + std::ssize(radii) / 2;
  std::ranges::nth_element(radii, middle);
  usual_radius_ = *middle;
}

const Facet* Facets::nearest(const Vec3& place, double reach) const {
  thread_local std::vector<KdTree::Neighbor> found;
  tree_.nearest(place, {1, reach}, found);
  return found.empty() ? nullptr : &facets_[found[0].index];
}

Buffer<Facet> Facets::balanced(std::size_t count) const {
  std::vector<Buffer<std::uint32_t>> lists(directions, Buffer<std::uint32_t>(facets_.get_allocator()));
  for (std::uint32_t i = 0; i < facets_.size(); ++i) {
    if (facets_[i].is_planar()) lists[direction_of(facets_[i].normal)].push_back(i);
  }
  Buffer<Facet> chosen(facets_.get_allocator());
  chosen.reserve(std::min(count, facets_.size()));
  for (std::size_t turn = 0; turn < facets_.size() && chosen.size() < count; ++turn) {
    for (const Buffer<std::uint32_t>& list : lists) {
      if (turn < list.size() && chosen.size() < count) chosen.push_back(facets_[list[turn]]);
    }
  }
  return chosen;
}

}  // namespace pointsweep
