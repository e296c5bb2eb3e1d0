#include "operators/terrain/ground.h"

#include <fmt/core.h>

#include <algorithm>
#include <bitset>
#include <cmath>
#include <memory>
#include <optional>
#include <vector>

#include "core/base/scalar.h"
#include "core/grid/binning.h"
#include "core/grid/grid_step.h"
#include "core/grid/surface.h"
#include "operators/common/messages.h"
#include "operators/terrain/ground_filter.h"
#include "operators/terrain/lengths.h"

namespace pointsweep {
namespace {

using grid::Spot;
using grid::TileStore;

constexpr const char* purpose = "finding the ground in a tile";
constexpr std::uint8_t ground_class = 2;
constexpr std::uint8_t unclassified = 1;
constexpr std::int32_t widest_radius = 256;

/// Tells the last return of a pulse from the others. Where the returns are not known, all count as last.
class Returns {
 public:
  explicit Returns(Scene& scene) {
    if (scene.has_field("return_number") && scene.has_field("number_of_returns"))
      fields_ = {scene.field("return_number"), scene.field("number_of_returns")};
  }

  /// `others`, and what a pass reads for `last_in`.
  Columns columns(Columns others) const {
    others.insert(others.end(), fields_.begin(), fields_.end());
    return others;
  }

  /// A test for the points of a batch.
  auto last_in(const Batch& batch) const {
    const double* number = fields_.empty() ? nullptr : batch.in(fields_[0]);
    const double* count = fields_.empty() ? nullptr : batch.in(fields_[1]);
    return [=](std::uint32_t i) { return number == nullptr || !(number[i] >= 1 && number[i] < count[i]); };
  }

 private:
  std::vector<Column<double>> fields_;
};

/// A barrier.
void find_lowest(Scene& scene, const Returns& returns, double cell, TileStore& lowest) {
  grid::Binning<grid::LowestSpot> binning(scene.runtime(), sorter_share(scene.runtime()));
  const auto positions = scene.positions();
  const auto compute = [&](const Batch& batch) {
    const Vec3* position = batch.in(positions);
    const auto is_last = returns.last_in(batch);
    const auto feed = binning.feed();
    for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
      const auto place = is_last(i) ? grid::place_of(position[i].x, position[i].y, cell) : std::nullopt;
      if (place) feed->add(place->tile, {{place->x, place->y, position[i].z + 0.0}});
    }
  };
  scene.enqueue({.reads_own = returns.columns({positions}), .compute = compute});
  scene.flush();
  binning.finish(lowest);
}

/// Removes the spots that have fewer than two others in their block of 32 x 32 cells and the eight around it.
/// They are no ground, and would make the filter work on a wide, empty rectangle.
void drop_scattered(Buffer<Spot>& spots, std::int32_t margin, Charge charge) {
  constexpr std::int32_t side = 32;
  const std::int32_t rim = margin / side + 2;
  const std::int32_t across = grid::tile_side / side + 2 * rim;
  const auto block_of = [=](const Spot& spot) {
    constexpr std::int32_t ticks = side * grid::cell_ticks;
    return (spot.y + rim * ticks) / ticks * across + (spot.x + rim * ticks) / ticks;
  };
  Buffer<std::uint32_t> counts(static_cast<std::size_t>(across) * across, 0, charge);
  for (const Spot& spot : spots) ++counts[block_of(spot)];
  std::erase_if(spots, [&](const Spot& spot) {
    std::uint32_t count = 0;
    for (const std::int32_t row : {-across, 0, across}) {
      for (const std::int32_t column : {-1, 0, 1}) count += counts[block_of(spot) + row + column];
    }
    return count < 3;
  });
}

/// The lowest points that are ground, and requests for the surface wherever there is any point.
struct GroundSpots {
  GroundSpots(const TileStore& lowest, const terrain::GroundFilter& filter, double cell_metres,
              double metres_per_unit, Runtime& runtime)
      : spots(runtime), requests(runtime) {
    const Charge charge = runtime.charge(purpose);
    const auto filter_tile = [&](std::size_t tile) {
      const grid::TileKey key = lowest.key(tile);
      Buffer<Spot> near(charge);
      Buffer<Spot> kept(charge);
      grid::gather(lowest, key, filter.margin(), near, kept);
      drop_scattered(near, filter.margin(), charge);
      if (std::ranges::none_of(near, grid::lies_in_tile)) return;
      terrain::LowPoints points(near, cell_metres, metres_per_unit, charge);
      const terrain::Marks ground = filter.apply(points);
      kept.clear();
      std::bitset<std::size_t{grid::plots_across} * grid::plots_across> occupied;
      for (std::size_t i = 0; i < near.size(); ++i) {
        if (!grid::lies_in_tile(near[i])) continue;
        occupied.set(grid::PlotRequest::at(near[i].x, near[i].y).number());
        if (ground[i] != 0) kept.push_back(near[i]);
      }
      Buffer<grid::PlotRequest> plots(charge);
      for (std::uint32_t plot = 0; plot < occupied.size(); ++plot) {
        if (occupied[plot]) plots.push_back(grid::PlotRequest::numbered(plot));
      }
      spots.put(key, kept);
      requests.put(key, plots);
    };
    const std::uint64_t side = grid::tile_side + 2 * filter.margin();
    grid::for_each_tile("ground", lowest.size(), 170 * side * side, runtime, [&] { return filter_tile; });
    spots.close();
    requests.close();
  }

  TileStore spots;
  TileStore requests;
};

bool lies_on(grid::Surface::Reader& surface, const grid::Place& place, double z, double threshold) {
  const double distance = std::abs(z - surface.height_at(place));
  if (distance <= threshold) return true;
  const auto [rise, bend] = surface.unevenness_at(place);
  return distance <= threshold + (rise + bend) / 2;
}

class Ground final : public GridStep {
 public:
  explicit Ground(const Options& options)
      : cell_(options, "cell"),
        window_(options, "window"),
        threshold_(options, "threshold"),
        slope_(options.number("slope")) {
    if (options.given("cell") == options.given("window")) radius(1);
  }

  Needs needs() const override {
    return {.fields = {"classification", "return_number", "number_of_returns"},
            .published_bytes = 1,
            .skips = Skips::withheld_and_noise};
  }

  void apply(Scene& scene) const override {
    const double unit = scene.metres_per_unit();
    const terrain::GroundFilter filter{radius(unit), static_cast<float>(slope_)};
    const double cell = cell_.in_units(unit);
    const Returns returns(scene);
    TileStore lowest(scene.runtime());
    find_lowest(scene, returns, cell, lowest);
    const GroundSpots ground(lowest, filter, cell * unit, unit, scene.runtime());
    lowest.clear();
    const grid::Surface::Shape shape{.widest_gap = 64, .overhang = 8};
    classify(scene, returns,
             std::make_shared<const grid::Surface>(ground.spots, ground.requests, shape, scene.runtime()));
  }

 private:
  std::int32_t radius(double unit) const {
    const double cells = std::max(1.0, std::round(window_.in_units(unit) / cell_.in_units(unit)));
    if (cells > widest_radius) {
      throw UsageError(fmt::format(
          "the window of 'ground' is {:.0f} cells, and may be {} at most; raise cell or lower window", cells,
          widest_radius));
    }
    return static_cast<std::int32_t>(cells);
  }

  void classify(Scene& scene, const Returns& returns,
                const std::shared_ptr<const grid::Surface>& surface) const {
    const auto positions = scene.positions();
    const auto earlier =
        scene.has_field("classification") ? std::optional(scene.field("classification")) : std::nullopt;
    // Classes beyond a byte, as PLY files have them, stay as they are.
    Field type = scene.field_type("classification").value_or(Field{.type = ScalarType::uint8});
    type.position = 0;
    const bool is_byte = type.type == ScalarType::uint8 && !type.is_scaled();
    const AnyColumn classes = AnyColumn::create(size_of(type.type));
    const double cell = cell_.in_units(scene.metres_per_unit());
    const double threshold = threshold_.in_units(scene.metres_per_unit());
    const Counter found = scene.tally("on the ground");
    const auto compute = [=](const Batch& batch) {
      const Vec3* position = batch.in(positions);
      const auto is_last = returns.last_in(batch);
      const double* before = earlier ? batch.in(*earlier) : nullptr;
      std::byte* after = batch.bytes(classes);
      const auto reader = surface->reader();
      std::uint64_t count = 0;
      for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
        double value = before == nullptr || before[i] == ground_class ? unclassified : before[i];
        const auto place = is_last(i) ? grid::place_of(position[i].x, position[i].y, cell) : std::nullopt;
        if (place && lies_on(*reader, *place, position[i].z, threshold)) value = ground_class;
        count += value == ground_class ? 1 : 0;
        if (is_byte) {
          store(after + i, static_cast<std::uint8_t>(value));
        } else {
          ensure(type.set(after + i * classes.bytes, value), "a class does not fit its column");
        }
      }
      *found += count;
    };
    Columns reads = returns.columns({positions});
    if (earlier) reads.push_back(*earlier);
    scene.enqueue({.reads_own = reads, .writes = {classes}, .compute = compute});
    scene.publish(classes, {{"classification", type.type, std::nullopt, type.scale, type.offset}});
    scene.notice_later([found] {
      return *found > 0 ? ""
                        : "ground: none was found. If the unit is not the metre, give --crs; if the points "
                          "lie tens of metres apart, raise cell and window";
    });
  }

  terrain::Length cell_;
  terrain::Length window_;
  terrain::Length threshold_;
  double slope_;
};

}  // namespace

StepInfo ground_step() {
  return {.name = "ground",
          .summary = "Classify the bare earth",
          .effect = "classification: 2 for ground, and 1 for former ground that is not",
          .options =
              {terrain::length_option("cell", "1", "The side of the cells whose lowest points are judged"),
               terrain::length_option("window", "24",
                                      "Half the width of the widest object that is not walled in"),
               {.name = "slope",
                .fallback = "0.1",
                .help = "Raise it to keep sharper ridges and mounds, and lower it to lose more low objects",
                .min = 0,
                .max = 100},
               terrain::length_option("threshold", "0.3", "How far from the surface level ground may lie")},
          .make = [](const Options& options) { return std::make_unique<Ground>(options); },
          .takes_among = false};
}

}  // namespace pointsweep
