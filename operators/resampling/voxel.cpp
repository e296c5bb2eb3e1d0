#include "operators/resampling/voxel.h"

#include <bit>
#include <cmath>
#include <tuple>

#include "core/base/hash.h"
#include "core/storage/external_sorter.h"
#include "operators/common/messages.h"

namespace pointsweep {
namespace {

/// A cell is named by its centre, so there is no integer to overflow. Far enough from the origin, cells
/// are as narrow as the steps between doubles, and each coordinate is its own centre.
double cell_centre(double coordinate, double size) {
  const double cell = std::floor(coordinate / size);
  return (std::abs(cell) < 0x1p51 ? (cell + 0.5) * size : coordinate) + 0.0;  // Adding 0 turns -0 into 0.
}

/// A point's claim to its cell. The least claim wins; only coincident points are told apart by index.
struct Claim {
  Vec3 centre;
  Vec3 position;
  std::uint64_t index;
  std::uint64_t location;

  auto cell() const { return std::tie(centre.x, centre.y, centre.z); }
  auto rank() const {
    return std::tuple(squared_distance(position, centre), position.x, position.y, position.z, index);
  }
  friend bool operator<(const Claim& a, const Claim& b) {
    return a.centre == b.centre ? a.rank() < b.rank() : a.cell() < b.cell();
  }
};

using Claims = ExternalSorter<Claim>;

std::uint64_t hash_of(const Vec3& p) {
  const auto bits = [](double value) { return std::bit_cast<std::uint64_t>(value); };
  return scramble(scramble(scramble(bits(p.x)) ^ bits(p.y)) ^ bits(p.z));
}

/// Near points follow each other, so a small table of recent cells settles most claims before the sort.
void file_claims(const Batch& batch, const Vec3* positions, double size, Claims& claims) {
  constexpr std::size_t slots = 512;
  std::vector<std::optional<Claim>> recent(slots);
  const std::uint64_t* indices = batch.in(index_column);
  const std::uint64_t* locations = batch.in(location_column);
  Outbox outbox(claims);
  for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
    const Vec3& p = positions[i];
    const Vec3 centre{cell_centre(p.x, size), cell_centre(p.y, size), cell_centre(p.z, size)};
    const Claim claim{centre, p, indices[i], locations[i]};
    std::optional<Claim>& held = recent[hash_of(centre) % slots];
    const bool is_rival = held && held->centre == centre;
    if (held && !is_rival) outbox.add(*held);
    if (!is_rival || claim < *held) held = claim;
  }
  for (const std::optional<Claim>& held : recent) {
    if (held) outbox.add(*held);
  }
  outbox.flush();
}

class Voxel final : public Step {
 public:
  explicit Voxel(const Options& options) {
    if (!options.given("size")) throw UsageError("give the edge length of a cell, as in voxel:size=0.05");
    size_ = options.number("size");
  }

  Needs needs() const override { return {.removes_points = true}; }

  void apply(Scene& scene) const override {
    Cloud& cloud = scene.cloud();
    Claims claims(scene.runtime(), 2 * sorter_share(scene.runtime()));
    const auto positions = scene.positions();
    const auto compute = [&](const Batch& batch) { file_claims(batch, batch.in(positions), size_, claims); };
    cloud.enqueue({.reads_own = {positions, index_column, location_column}, .compute = compute});
    cloud.flush(scene.columns());

    Mailbox<std::uint8_t> winners(scene.runtime());
    Outbox outbox(winners);
    std::optional<Vec3> cell;
    for (const Claim* claim; (claim = claims.peek()) != nullptr; claims.pop()) {
      if (cell != claim->centre) outbox.add({claim->location, 1});
      cell = claim->centre;
    }
    outbox.flush();
    scene.retain(winners.deliver(cloud, 0));
  }

 private:
  double size_ = 0;
};

}  // namespace

StepInfo voxel_step() {
  return {.name = "voxel",
          .summary = "Keep the point nearest the centre of each occupied cell of a grid",
          .effect = "removes points",
          .options = {{.name = "size",
                       .help = "The edge length of a cell; required. One corner of the grid is 0,0,0",
                       .min = 0,
                       .above_min = true}},
          .make = [](const Options& options) { return std::make_unique<Voxel>(options); }};
}

}  // namespace pointsweep
