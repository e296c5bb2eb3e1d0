#include "operators/resampling/upsample.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/base/hash.h"
#include "core/storage/record_writer.h"
#include "operators/common/messages.h"
#include "operators/common/quadric.h"
#include "operators/common/voronoi_cell.h"

namespace pointsweep {
namespace {

/// Steps of Lloyd's relaxation: of the sources' cells, and then of the new points.
constexpr int coarse_steps = 6;
constexpr int fine_steps = 6;
constexpr Neighborhood fine_neighborhood{14};

constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();
constexpr Vec3 nowhere{not_a_number, not_a_number, not_a_number};

/// A number in [0, 1) that looks random.
double draw(std::uint64_t index) {
  return static_cast<double>(scramble(index) >> 11) * 0x1p-53;
}

/// Points with tangent planes.
struct Sheet {
  Neighborhood neighborhood;
  Column<Vec3> positions;
  Column<Vec3f> normals;

  /// A pass that can use a `CellFinder`.
  Pass pass(AnyColumn writes, std::function<void(const Batch&)> compute) const {
    return {neighborhood, {positions, index_column}, {normals}, {writes}, std::move(compute)};
  }
};

/// Finds the Voronoi cells of a batch's points, each in its own tangent plane.
class CellFinder {
 public:
  CellFinder(const Sheet& sheet, const Batch& batch)
      : batch_(batch),
        positions_(batch.in(sheet.positions)),
        normals_(batch.in(sheet.normals)),
        indices_(batch.in(index_column)) {}

  /// False if the point has no plane or its cell no area.
  bool find(std::uint32_t point) {
    if (normals_[point] == Vec3f{}) return false;
    origin_ = positions_[point];
    frame_ = Frame(widen(normals_[point]));
    sites_.clear();
    for (const std::uint32_t n : batch_.neighbors(point)) {
      const Vec3 offset = positions_[n] - origin_;
      sites_.push_back({dot(offset, frame_.u), dot(offset, frame_.v)});
    }
    if (std::ranges::find(sites_, Vec2{}) != sites_.end()) part_twins(point);
    cell_.build(sites_);
    return cell_.has_area();
  }

  const VoronoiCell& cell() const { return cell_; }
  Vec3 in_space(const Vec2& p) const { return origin_ + frame_.to_world({p.u, p.v, 0}); }

 private:
  /// Coincident points share their cell, as if each stood a hair away in a direction of its own.
  void part_twins(std::uint32_t point) {
    const double hair = 1e-6 * std::sqrt(dot(sites_.back(), sites_.back()));
    const auto shift = [&](std::uint32_t i) {
      const double angle = 2 * std::numbers::pi * draw(indices_[i]);
      return Vec2{std::cos(angle), std::sin(angle)} * hair;
    };
    for (std::size_t n = 0; n < sites_.size(); ++n) {
      if (sites_[n] == Vec2{}) sites_[n] = shift(batch_.neighbors(point)[n]) - shift(point);
    }
  }

  const Batch& batch_;
  const Vec3* positions_;
  const Vec3f* normals_;
  const std::uint64_t* indices_;
  Vec3 origin_{};
  Frame frame_{{0, 0, 1}};
  std::vector<Vec2> sites_;
  VoronoiCell cell_;
};

/// Queues steps that move points to the centroids of their cells. Some must stay, or the sheet would
/// shrink: those whose index is a multiple of `anchor_stride`, or without one those at the border.
Sheet relax(Cloud& cloud, Sheet sheet, int steps, std::optional<std::uint64_t> anchor_stride) {
  for (int step = 0; step < steps; ++step) {
    const auto column = Column<Vec3>::create();
    cloud.enqueue(sheet.pass(column, [=](const Batch& batch) {
      const Vec3* positions = batch.in(sheet.positions);
      const std::uint64_t* indices = batch.in(index_column);
      Vec3* moved = batch.out(column);
      CellFinder finder(sheet, batch);
      for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
        const bool moves = anchor_stride ? indices[i] % *anchor_stride != 0 && finder.find(i)
                                         : finder.find(i) && finder.cell().is_surrounded();
        moved[i] = moves ? finder.in_space(finder.cell().centroid()) : positions[i];
      }
    }));
    sheet.positions = column;
  }
  return sheet;
}

/// A column of `factor` positions: a source point and then its new ones.
struct Families {
  explicit Families(std::uint32_t size) : factor(size), column(AnyColumn::create(size * sizeof(Vec3))) {}

  std::span<Vec3> of(const Batch& batch, std::uint32_t point) const {
    return {reinterpret_cast<Vec3*>(batch.bytes(column)) + std::size_t{point} * factor, factor};
  }

  std::uint32_t factor;
  AnyColumn column;
};

/// Queues a pass that fills each cell of `cells` with a sunflower spiral of new points.
Families sow(Cloud& cloud, const Sheet& cells, Column<Vec3> sources, std::uint32_t factor) {
  const Families families(factor);
  Pass pass = cells.pass(families.column, [=](const Batch& batch) {
    const Vec3* positions = batch.in(sources);
    const std::uint64_t* indices = batch.in(index_column);
    CellFinder finder(cells, batch);
    for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
      const std::span<Vec3> family = families.of(batch, i);
      std::ranges::fill(family, nowhere);
      family[0] = positions[i];
      if (!finder.find(i)) continue;
      for (std::uint32_t j = 1; j < factor; ++j) {
        const double turns = draw(indices[i]) + j * std::numbers::phi;
        family[j] = finder.in_space(finder.cell().at(turns - std::floor(turns), (j - 0.5) / factor));
      }
    }
  });
  if (sources != cells.positions) pass.reads_own.push_back(sources);
  cloud.enqueue(std::move(pass));
  return families;
}

/// Where a member of a family has come to rest.
struct Arrival {
  std::uint64_t member;
  Vec3 position;
};

/// Relaxes the new points among each other and the sources, in a cloud of their own. Flushes the scene.
Families spread(Scene& scene, const Families& sown, Column<Vec3f> normals) {
  const Column<std::uint64_t> home = copy_locations(scene.cloud());
  Columns keep = scene.columns();
  keep.push_back(normals);
  auto dense = scene.cloud().derive({.positions = sown.column, .carried = {home, normals}}, keep);
  const Sheet sheet = relax(*dense, {fine_neighborhood, anchor_column, normals}, fine_steps, sown.factor);

  Mailbox<Arrival> arrivals(scene.runtime());
  const auto compute = [&](const Batch& batch) {
    const std::uint64_t* homes = batch.in(home);
    const std::uint64_t* indices = batch.in(index_column);
    const Vec3* positions = batch.in(sheet.positions);
    Outbox outbox(arrivals);
    for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
      const std::uint64_t member = indices[i] % sown.factor;
      if (member != 0) outbox.add({homes[i], {member, positions[i]}});
    }
    outbox.flush();
  };
  dense->enqueue({.reads_own = {home, index_column, sheet.positions}, .compute = compute});
  dense->finish();
  dense.reset();

  const Families families(sown.factor);
  const std::vector<Vec3> initial(sown.factor, nowhere);
  scene.cloud().deliver(arrivals.messages(), families.column, std::as_bytes(std::span(initial)),
                        [](std::byte* family, const std::byte* message) {
                          const auto arrival = load<Arrival>(message);
                          store(family + arrival.member * sizeof(Vec3), arrival.position);
                        });
  return families;
}

/// Lifts new points from the tangent plane of their source to the quadric through its `k` nearest
/// neighbours, where there is one. A quadric that they barely determine may swing far out between them,
/// so heights are limited by those of all the neighbours.
void lift(const Vec3* positions, std::uint32_t source, std::span<const std::uint32_t> neighbors,
          std::size_t k, const Vec3& normal, std::span<Vec3> points) {
  const auto quadric = fit_quadric(positions, source, neighbors.first(std::min(k, neighbors.size())), normal);
  if (!quadric) return;
  const Vec3& origin = positions[source];
  double limit = 0;
  for (const std::uint32_t n : neighbors)
    limit = std::max(limit, 2 * std::abs(dot(positions[n] - origin, normal)));
  for (Vec3& point : points) {
    Vec3 local = quadric->frame.to_local(point - origin);
    local.z = std::clamp(quadric->height(local.x, local.y), -limit, limit);
    point = origin + quadric->frame.to_world(local);
  }
}

Families settle(Scene& scene, const Sheet& sources, std::size_t k, const Families& flat) {
  const Families families(flat.factor);
  Pass pass = sources.pass(families.column, [=, undefined = scene.tally("undefined")](const Batch& batch) {
    const Vec3* positions = batch.in(sources.positions);
    const Vec3f* normals = batch.in(sources.normals);
    std::uint64_t barren = 0;
    for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
      const std::span<Vec3> family = families.of(batch, i);
      std::ranges::copy(flat.of(batch, i), family.begin());
      family[0] = positions[i];
      if (is_finite(family[1])) {
        lift(positions, i, batch.neighbors(i), k, widen(normals[i]), family.subspan(1));
      } else {
        ++barren;
      }
    }
    *undefined += barren;
  });
  pass.reads_own.push_back(flat.column);
  scene.enqueue(std::move(pass));
  return families;
}

/// Sets `synthetic` on all but the first of each family.
void flag_new_points(Scene& scene, std::uint32_t factor) {
  const Column<double> inherited = scene.field("synthetic");
  const auto flags = Column<std::uint8_t>::create();
  const auto compute = [=](const Batch& batch) {
    const std::uint64_t* indices = batch.in(index_column);
    const double* was_synthetic = batch.in(inherited);
    std::uint8_t* is_synthetic = batch.out(flags);
    for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
      is_synthetic[i] = indices[i] % factor != 0 || was_synthetic[i] > 0 ? 1 : 0;
    }
  };
  scene.enqueue({.reads_own = {index_column, inherited}, .writes = {flags}, .compute = compute});
  scene.publish(flags, {{"synthetic", ScalarType::uint8, std::nullopt}});
}

class Upsample final : public Step {
 public:
  explicit Upsample(const Options& options)
      : neighborhood_(options.neighborhood()),
        factor_(static_cast<std::uint32_t>(options.integer("factor"))) {}

  Needs needs() const override {
    return {.fields = {"synthetic"}, .uses_normals = true, .uses_index_values = true};
  }

  void apply(Scene& scene) const override {
    if (factor_ == 1) return;
    const Column<Vec3f> normals = unit_normals(scene, neighborhood_);
    // Cells end at the hull of the neighbours, which must reach across the gaps of a random sample.
    const Neighborhood wide{std::min(2 * neighborhood_.k, max_neighbors), neighborhood_.radius};
    const Sheet sources{wide, scene.positions(), normals};
    const Sheet cells = relax(scene.cloud(), sources, coarse_steps, std::nullopt);
    const Families sown = sow(scene.cloud(), cells, sources.positions, factor_);
    const std::size_t fitted = list_limit({neighborhood_});
    const Families settled = settle(scene, sources, fitted, spread(scene, sown, normals));
    scene.flush({settled.column});  // These columns are wide, so no sweep should hold more than two.
    scene.multiply(settled.column);
    if (scene.has_field("synthetic")) flag_new_points(scene, factor_);
  }

 private:
  Neighborhood neighborhood_;
  std::uint32_t factor_;
};

}  // namespace

StepInfo upsample_step() {
  return {.name = "upsample",
          .summary = "Add evenly spread points on the locally fitted surface",
          .effect = "adds points, with the attributes of their source",
          .options = with_neighborhood({{.name = "factor",
                                         .kind = Option::Kind::integer,
                                         .fallback = "2",
                                         .help = "Points in the output for each point in the input",
                                         .min = 1,
                                         .max = 64}}),
          .make = [](const Options& options) { return std::make_unique<Upsample>(options); },
          .takes_among = false};
}

}  // namespace pointsweep
