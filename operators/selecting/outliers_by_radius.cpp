#include "operators/selecting/outliers_by_radius.h"

#include <algorithm>
#include <atomic>
#include <bit>
#include <cmath>
#include <memory>

#include "core/base/scalar.h"

namespace pointsweep {
namespace {

using Flags = Column<std::uint8_t>;

/// Above this, a search costs more than the sort that settles the points in piles.
constexpr std::uint32_t most_searched_outright = 64;

/// Names the slab of width `side` that holds a coordinate. Piles gather at round numbers, so the borders
/// avoid those. Where the division is too coarse to trust, only equal coordinates share a name.
std::int64_t slab_of(double coordinate, double side) {
  const double slab = std::floor(coordinate / side + 0.37);
  return std::bit_cast<std::int64_t>(std::abs(slab) < 0x1p40 ? (slab + 0.5) * side : coordinate);
}

/// For each point, the candidates in its cell of a grid so fine that all of them lie within `radius`.
Column<std::uint64_t> count_cell_mates(Scene& scene, double radius) {
  const Flags candidates = scene.candidates();
  const auto cells = Column<GroupKey>::create();
  const auto ones = Column<std::uint64_t>::create();
  const auto compute = [=, side = radius / 2](const Batch& batch) {
    const Vec3* anchors = batch.in(anchor_column);
    GroupKey* cell = batch.out(cells);
    for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
      cell[i] = {slab_of(anchors[i].x, side), slab_of(anchors[i].y, side), slab_of(anchors[i].z, side)};
    }
    std::copy_n(batch.in(candidates) + batch.first(), batch.size(), batch.out(ones) + batch.first());
  };
  scene.enqueue({.reads_own = {anchor_column, candidates}, .writes = {cells, ones}, .compute = compute});
  return {scene.reduce(cells, ones, [](std::byte* total, const std::byte* value) {
    store(total, load<std::uint64_t>(total) + load<std::uint64_t>(value));
  })};
}

/// What is known of each point so far.
struct Findings {
  Flags inliers = Flags::create();
  Flags undecided = Flags::create();
  Counter left = std::make_shared<Counter::element_type>(0);  ///< The undecided points.
};

Findings settle_piles(Scene& scene, double radius, std::uint32_t least) {
  const Column<std::uint64_t> mates = count_cell_mates(scene, radius);
  Findings findings;
  const auto compute = [=, is_possible = least <= scene.size()](const Batch& batch) {
    const std::uint64_t* count = batch.in(mates);
    std::uint8_t* inlier = batch.out(findings.inliers);
    std::uint8_t* undecided = batch.out(findings.undecided);
    for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
      inlier[i] = count[i] > least ? 1 : 0;
      undecided[i] = count[i] <= least && is_possible ? 1 : 0;
    }
    *findings.left += std::count(undecided + batch.first(), undecided + batch.last(), 1);
  };
  scene.enqueue({.reads_own = {mates}, .writes = {findings.inliers, findings.undecided}, .compute = compute});
  return findings;
}

/// Counts to `k` for the undecided points.
Findings count_further(Scene& scene, const Findings& before, const Neighborhood& search,
                       std::uint32_t least) {
  Findings findings;
  const auto compute = [=](const Batch& batch) {
    const std::uint8_t* was_inlier = batch.in(before.inliers);
    const std::uint8_t* was_undecided = batch.in(before.undecided);
    std::uint8_t* inlier = batch.out(findings.inliers);
    std::uint8_t* undecided = batch.out(findings.undecided);
    for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
      const std::size_t found = was_undecided[i] != 0 ? batch.neighbors(i).size() : 0;
      inlier[i] = was_inlier[i] != 0 || found == least ? 1 : 0;
      undecided[i] = found == search.k && found < least ? 1 : 0;
    }
    *findings.left += std::count(undecided + batch.first(), undecided + batch.last(), 1);
  };
  scene.enqueue({search,
                 {},
                 {before.inliers, before.undecided},
                 {findings.inliers, findings.undecided},
                 compute,
                 before.undecided});
  return findings;
}

/// A search holds rows of k entries however few points it finds, so k grows only while lists fill it.
Flags count_in_rounds(Scene& scene, double radius, std::uint32_t least) {
  constexpr std::uint64_t growth = 4;
  Findings findings = settle_piles(scene, radius, least);
  for (std::uint64_t k = 0; k < least;) {
    scene.flush({findings.inliers, findings.undecided});
    if (*findings.left == 0) break;
    k = std::min<std::uint64_t>(growth * std::max<std::uint64_t>(k, max_neighbors), least);
    findings = count_further(scene, findings, {static_cast<std::uint32_t>(k), radius}, least);
  }
  return findings.inliers;
}

}  // namespace

Flags dense_inliers(Scene& scene, double radius, std::uint32_t least) {
  if (least > most_searched_outright) return count_in_rounds(scene, radius, least);
  const auto inliers = Flags::create();
  const auto judge = [=](const Batch& batch) {
    std::uint8_t* inlier = batch.out(inliers);
    for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
      inlier[i] = batch.neighbors(i).size() == least ? 1 : 0;
    }
  };
  scene.enqueue({.neighborhood = Neighborhood{least, radius}, .writes = {inliers}, .compute = judge});
  return inliers;
}

}  // namespace pointsweep
