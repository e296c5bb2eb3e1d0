#include "operators/normals/orientation/walls.h"

#include <cmath>
#include <cstdint>
#include <memory>

#include "core/base/hash.h"
#include "operators/common/messages.h"
#include "operators/common/surface.h"
#include "operators/normals/orientation/consistent.h"

namespace pointsweep {
namespace {

using Flags = Column<std::uint8_t>;

constexpr std::uint64_t points_per_sample = 12;
/// So many hops over 16 neighbours reach about ten points of the sample.
constexpr int hops = 3;
/// A normal with less z than this may be a wall's, tilted by noise.
constexpr float steep_z = 0.8F;
/// It is, if the mean normal around it has less than this.
constexpr double wall_z = 0.5;

/// Flushes, and gives each steep point of the sample its consistent normal, and all others `0 0 0`.
Column<Vec3f> sample_sides(Scene& scene, Column<Vec3f> normals, Column<float> curvature, Flags steep) {
  Cloud& cloud = scene.cloud();
  const auto sampled = Flags::create();
  const auto choose = [=](const Batch& batch) {
    const Vec3f* normal = batch.in(normals);
    const std::uint64_t* indices = batch.in(index_column);
    std::uint8_t* is_sampled = batch.out(sampled);
    std::uint8_t* is_steep = batch.out(steep);
    for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
      const bool is_defined = normal[i] != Vec3f{};
      is_sampled[i] = is_defined && scramble(indices[i]) % points_per_sample == 0 ? 1 : 0;
      is_steep[i] = is_defined && std::abs(normal[i].z) < steep_z ? 1 : 0;
    }
  };
  scene.enqueue({.reads_own = {normals, index_column}, .writes = {sampled, steep}, .compute = choose});
  const Column<std::uint64_t> home = copy_locations(cloud);
  const Flags candidates = scene.candidates();  // Carrying these takes points that are not chosen along.
  Columns keep = scene.columns();
  keep.push_back(steep);
  std::unique_ptr<Cloud> sample =
      cloud.derive({scene.positions(), sampled, {home, normals, curvature, candidates}}, keep);

  const Column<Vec3f> turned = consistent_normals(*sample, scene.runtime(), {}, normals, curvature, {home});
  Mailbox<Vec3f> sides(scene.runtime());
  const auto send = [&](const Batch& batch) {
    const std::uint64_t* homes = batch.in(home);
    const Vec3f* side = batch.in(turned);
    Outbox outbox(sides);
    for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
      if (std::abs(side[i].z) < steep_z) outbox.add({homes[i], side[i]});
    }
    outbox.flush();
  };
  sample->enqueue({.reads_own = {home, turned}, .compute = send});
  sample->finish();
  sample.reset();
  return sides.deliver(cloud, {});
}

/// Adds its neighbours' sides to that of each steep point.
Column<Vec3f> spread_sides(Scene& scene, double radius, Column<Vec3f> sides, Flags steep) {
  const auto sums = Column<Vec3f>::create();
  const auto compute = [=](const Batch& batch) {
    const Vec3f* side = batch.in(sides);
    const std::uint8_t* is_steep = batch.in(steep);
    Vec3f* sum = batch.out(sums);
    for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
      Vec3f total = side[i];
      if (is_steep[i] != 0) {
        for (const std::uint32_t j : batch.neighbors(i)) total += side[j];
      }
      sum[i] = total;
    }
  };
  scene.enqueue({Neighborhood{.radius = radius}, {sides}, {steep}, {sums}, compute, steep});
  return sums;
}

}  // namespace

void orient_walls(Scene& scene, double radius, Column<float> curvature) {
  const Column<Vec3f> normals = scene.normals().value();
  const auto steep = Flags::create();
  Column<Vec3f> sides = sample_sides(scene, normals, curvature, steep);
  for (int hop = 0; hop < hops; ++hop) sides = spread_sides(scene, radius, sides, steep);

  const auto turned = Column<Vec3f>::create();
  const auto compute = [=](const Batch& batch) {
    const Vec3f* normal = batch.in(normals);
    const Vec3f* side_of = batch.in(sides);
    Vec3f* result = batch.out(turned);
    for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
      const Vec3 side = widen(side_of[i]);
      const bool is_on_wall = std::abs(side.z) < wall_z * norm(side);
      result[i] = is_on_wall ? narrow(facing(widen(normal[i]), side)) : normal[i];
    }
  };
  scene.enqueue({.reads_own = {normals, sides}, .writes = {turned}, .compute = compute});
  scene.set_normals(turned);
}

}  // namespace pointsweep
