#include "operators/denoising/bilateral.h"

#include <numbers>

#include "operators/common/surface.h"

namespace pointsweep {
namespace {

/// Calls `visit(point, sum)` for each point of a batch.
template <class Visitor>
void for_each_sum(const Batch& batch, const Surfels& surfels, Term term, const Widths& widths,
                  Visitor visit) {
  const BilateralFilter filter{term, widths, batch.in(surfels.positions), batch.in(surfels.planes),
                               batch.in(surfels.footprints)};
  std::array<BilateralSum, chunk_points> sums;
  for_each_chunk(batch, [&](std::uint32_t first, std::uint32_t count) {
    bilateral_sums(batch, filter, first, std::span(sums).first(count));
    for (std::uint32_t i = 0; i < count; ++i) visit(first + i, sums[i]);
  });
}

/// The `Surfel::size` for the first round of mollifying. A fit that straddles an edge is thick and counts
/// for next to nothing, so points near the edge take their normal from the face that they lie on.
float trust_in(const PlaneFit& plane) {
  const double thinness = plane.eigenvalues[1] / (plane.eigenvalues[0] + 0.01 * plane.eigenvalues[1]);
  return static_cast<float>(thinness * thinness);
}

Vec3 starting_normal(const PlaneFit& plane, const Vec3& known, bool is_fresh) {
  const double squared_length = dot(known, known);
  if (is_fresh && squared_length > 0 && squared_length < infinity)
    return known * (1 / std::sqrt(squared_length));
  return facing(plane.normal, known);
}

}  // namespace

std::vector<Option> Bilateral::options(std::vector<Option> others) {
  const auto width = [&](const char* name, const char* fallback, const char* help) {
    others.push_back({.name = name, .fallback = fallback, .help = help, .min = 0, .above_min = true});
  };
  width("distance", "1.5", "Width of the weight on a neighbour's distance, in neighbourhood radii");
  width("height", "0.5", "Width of the weight on the height above a neighbour's plane, in radii");
  width("angle", "18", "Width of the weight on the angle between normals, in degrees");
  return with_neighborhood(std::move(others));
}

Bilateral::Bilateral(const Options& options, std::int64_t rounds, double flat_below)
    : neighborhood_(options.neighborhood()),
      widths_{options.number("distance"), options.number("height"),
              options.number("angle") * std::numbers::pi / 180},
      rounds_(rounds),
      flat_below_(flat_below) {}

Surfels Bilateral::surfels(Scene& scene) const {
  return mollified(scene, fitted(scene, scene.positions(), scene.normals(), scene.tally("undefined")));
}

Surfels Bilateral::refitted(Scene& scene, Column<Vec3> positions) const {
  return mollified(scene, fitted(scene, positions, std::nullopt, nullptr));
}

Surfels Bilateral::fitted(Scene& scene, Column<Vec3> positions, std::optional<Column<Vec3f>> known,
                          const Counter& undefined) const {
  const Surfels result{positions, Column<Surfel>::create(), Column<Footprint>::create()};
  const auto compute = [=, is_fresh = !scene.normals_are_stale(), by_trust = rounds_ > 0,
                        flat_below = flat_below_](const Batch& batch) {
    const Vec3f* given = known ? batch.in(*known) : nullptr;
    Surfel* planes = batch.out(result.planes);
    Footprint* footprints = batch.out(result.footprints);
    std::uint64_t without_plane = 0;
    for_each_plane(
        batch, batch.in(positions), FitWeight::uniform, [&](std::uint32_t i, const PlaneFit& plane) {
          footprints[i] = footprint_of(plane, batch.neighbors(i).size(), flat_below);
          if (footprints[i].radius == 0) {
            planes[i] = {};
            ++without_plane;
            return;
          }
          const Vec3 normal = given ? starting_normal(plane, widen(given[i]), is_fresh) : plane.normal;
          planes[i] = {narrow(normal), by_trust ? trust_in(plane) : footprints[i].spacing};
        });
    if (undefined && batch.chosen()) *undefined += without_plane;
  };
  scene.enqueue({neighborhood_,
                 {positions},
                 known ? Columns{*known} : Columns{},
                 {result.planes, result.footprints},
                 compute});
  return result;
}

Surfels Bilateral::mollified(Scene& scene, Surfels surfels) const {
  for (std::int64_t round = 0; round < rounds_; ++round) {
    const auto result = Column<Surfel>::create();
    const auto compute = [=, widths = widths_](const Batch& batch) {
      const Surfel* before = batch.in(surfels.planes);
      const Footprint* footprints = batch.in(surfels.footprints);
      Surfel* after = batch.out(result);
      for_each_sum(batch, surfels, Term::normal, widths, [&](std::uint32_t i, const BilateralSum& sum) {
        const Vec3f normal = before[i].normal + sum.terms;
        const float length = norm(normal);
        after[i] = {length > 0 && std::isfinite(length) ? normal * (1 / length) : before[i].normal,
                    footprints[i].spacing};
      });
    };
    scene.enqueue(
        {neighborhood_, {surfels.positions, surfels.planes}, {surfels.footprints}, {result}, compute});
    surfels.planes = result;
  }
  return surfels;
}

Column<Vec3> Bilateral::moved(Scene& scene, const Surfels& surfels, Term term) const {
  const auto result = Column<Vec3>::create();
  const auto compute = [=, widths = widths_](const Batch& batch) {
    const Vec3* before = batch.in(surfels.positions);
    const Footprint* footprints = batch.in(surfels.footprints);
    Vec3* after = batch.out(result);
    for_each_sum(batch, surfels, term, widths, [&](std::uint32_t i, const BilateralSum& sum) {
      const float mobility = footprints[i].is_mobile ? 1 : 0;
      after[i] = before[i] + widen(sum.terms) * (mobility / (1 + sum.weights) * footprints[i].radius);
    });
  };
  scene.enqueue(
      {neighborhood_, {surfels.positions, surfels.planes}, {surfels.footprints}, {result}, compute});
  return result;
}

}  // namespace pointsweep
