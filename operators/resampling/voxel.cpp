#include "operators/resampling/voxel.h"

#include <array>
#include <cmath>
#include <limits>
#include <tuple>

#include "core/base/cell_hash.h"
#include "core/storage/external_sorter.h"
#include "operators/common/key_points.h"
#include "operators/common/messages.h"

namespace pointsweep {
namespace {

/// The cells along one axis.
class CellAxis {
 public:
  CellAxis(const Field& stored, double size)
      : size_(size),
        offset_(std::abs(stored.offset)),
        is_float_(stored.type == ScalarType::float32 && !stored.is_scaled()) {}

  /// A cell is named by its centre, so there is no integer to overflow. Far enough from the origin, cells
  /// are as narrow as the steps between doubles, and each coordinate is its own centre.
  double centre(double coordinate) const {
    double cell = std::floor(coordinate / size_);
    if (stands_for((cell + 1) * size_, coordinate)) ++cell;
    return (std::abs(cell) < 0x1p51 ? (cell + 0.5) * size_ : coordinate) + 0.0;  // Adding 0 turns -0 into 0.
  }

 private:
  /// Whether the coordinate is how the input stores the border's decimal value: 0.3 is below 3 * 0.1.
  bool stands_for(double border, double coordinate) const {
    const double rounding = 0x1p-50 * (std::abs(coordinate) + offset_);
    if (std::abs(border - coordinate) <= rounding) return 4 * rounding < size_;
    if (!is_float_ || std::abs(border) > std::numeric_limits<float>::max()) return false;
    // A float that is nearer to the border below stands for that one.
    return static_cast<float>(border) == coordinate && 2 * (border - coordinate) < size_;
  }

  double size_;
  double offset_;
  bool is_float_;
};

using CellGrid = std::array<CellAxis, 3>;

/// A point's claim to its cell. The least claim wins; only coincident points are told apart by index.
struct Claim {
  Vec3 centre;
  Vec3 position;
  std::uint64_t index;
  std::uint64_t location;
  std::uint64_t is_ordinary;  ///< No key point. A whole word, so that no padding goes to scratch.

  auto cell() const { return std::tie(centre.x, centre.y, centre.z); }
  auto rank() const {
    return std::tuple(is_ordinary, squared_distance(position, centre), position.x, position.y, position.z,
                      index);
  }
  friend bool operator<(const Claim& a, const Claim& b) {
    return a.centre == b.centre ? a.rank() < b.rank() : a.cell() < b.cell();
  }
};

using Claims = ExternalSorter<Claim>;

/// Near points follow each other, so a small table of recent cells settles most claims before the sort.
void file_claims(const Batch& batch, const Vec3* positions, const double* key_points, const CellGrid& grid,
                 Claims& claims) {
  constexpr std::size_t slots = 512;
  std::vector<std::optional<Claim>> recent(slots);
  const std::uint64_t* indices = batch.in(index_column);
  const std::uint64_t* locations = batch.in(location_column);
  Outbox outbox(claims);
  for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
    const Vec3& p = positions[i];
    const Vec3 centre{grid[0].centre(p.x), grid[1].centre(p.y), grid[2].centre(p.z)};
    const Claim claim{centre, p, indices[i], locations[i], KeyPoints::is_set(key_points, i) ? 0U : 1U};
    std::optional<Claim>& held = recent[hash_of_place(centre) % slots];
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

  Needs needs() const override { return {.fields = {KeyPoints::field}, .removes_points = true}; }

  void apply(Scene& scene) const override {
    const KeyPoints keys(scene);
    const auto& axes = scene.grid().axes;
    const CellGrid grid{{{axes[0], size_}, {axes[1], size_}, {axes[2], size_}}};
    Cloud& cloud = scene.cloud();
    Claims claims(scene.runtime(), 2 * sorter_share(scene.runtime()));
    const auto positions = scene.positions();
    const auto compute = [&](const Batch& batch) {
      file_claims(batch, batch.in(positions), keys.in(batch), grid, claims);
    };
    cloud.enqueue(
        {.reads_own = keys.columns({positions, index_column, location_column}), .compute = compute});
    cloud.flush(scene.columns());

    Mailbox<std::uint8_t> winners(scene.runtime());
    Outbox outbox(winners);
    std::optional<Vec3> cell;
    for (const Claim* claim; (claim = claims.peek()) != nullptr; claims.pop()) {
      if (cell != claim->centre) outbox.add({claim->location, 1});
      cell = claim->centre;
    }
    outbox.flush();
    scene.retain(keys.spare(scene, winners.deliver(cloud, 0)));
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
          .make = [](const Options& options) { return std::make_unique<Voxel>(options); },
          .takes_among = false};
}

}  // namespace pointsweep
