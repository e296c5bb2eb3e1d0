#include "operators/comparing/distance.h"

#include <fmt/core.h>

#include <cmath>

#include "core/base/scalar.h"
#include "core/base/set_fits.h"
#include "operators/comparing/change.h"
#include "operators/comparing/m3c2.h"

namespace pointsweep {
namespace {

Column<double> to_nearest_point(Scene& scene, double most) {
  const auto distances = Column<double>::create();
  const auto compute = [=, positions = scene.positions()](const Batch& batch) {
    const Vec3* position = batch.in(positions);
    double* distance = batch.out(distances);
    for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
      const auto nearest = batch.neighbors(i);
      distance[i] = nearest.empty() ? no_distance : norm(position[nearest[0]] - position[i]);
    }
  };
  scene.enqueue({Neighborhood{1, most}, {scene.positions()}, {}, {distances}, compute});
  return distances;
}

Column<double> to_local_plane(Scene& scene, std::uint32_t k, double most) {
  const auto distances = Column<double>::create();
  const PositiveSide side(scene);
  const auto compute = [=, positions = scene.positions()](const Batch& batch) {
    const Vec3* position = batch.in(positions);
    double* distance = batch.out(distances);
    const auto gather = [&](std::uint32_t i, SetFits& sets) {
      const auto list = batch.neighbors(i);
      sets.begin(position[list.empty() ? i : list[0]]);
      if (list.empty() || squared_distance(position[list[0]], position[i]) > most * most) return;
      for (const std::uint32_t other : list.subspan(1)) sets.add(position[other]);
    };
    fit_sets(batch.first(), batch.last(), gather, [&](std::uint32_t i, const PlaneFit& plane) {
      distance[i] = plane.defined() ? dot(position[i] - position[batch.neighbors(i)[0]] - plane.mean,
                                          side.turned(plane.normal, batch, i))
                                    : no_distance;
      // In clutter the plane may pass further away than the nearest point.
      if (std::abs(distance[i]) > most) distance[i] = no_distance;
    });
  };
  scene.enqueue({Neighborhood{k}, {scene.positions()}, side.reads(), {distances}, compute});
  return distances;
}

/// Each value of `column` starts with a distance.
void count_undefined(Scene& scene, AnyColumn column, const std::string& advice) {
  const Counter undefined = scene.tally("undefined");
  const auto points = std::make_shared<Counter::element_type>(0);
  scene.enqueue({.reads_own = {column}, .compute = [=](const Batch& batch) {
                   const std::byte* values = batch.bytes(column);
                   std::uint64_t count = 0;
                   for (std::uint32_t i = batch.first(); i < batch.last(); ++i)
                     count += std::isnan(load<double>(values + i * column.bytes)) ? 1 : 0;
                   *undefined += count;
                   *points += batch.size();
                 }});
  scene.notice_later(
      [=] { return 2 * *undefined > *points ? "most points have no distance; " + advice : ""; });
}

class Distance final : public Step {
 public:
  explicit Distance(const Options& options)
      : path_(other_cloud(options, "to")),
        method_(options.text("method")),
        k_(static_cast<std::uint32_t>(options.integer("k"))) {
    const auto length = [&](const char* name) {
      return options.given(name) ? std::optional(options.number(name)) : std::nullopt;
    };
    scales_ = {length("radius"), length("normal_radius"), length("max"),
               options.number("registration_error")};
    for (const auto& [option, method] : {std::pair{"k", "plane"},
                                         {"radius", "m3c2"},
                                         {"normal_radius", "m3c2"},
                                         {"registration_error", "m3c2"}}) {
      if (options.given(option) && method_ != method)
        throw UsageError(
            fmt::format("{} has no effect with method={}; add method={}", option, method_, method));
    }
  }

  Needs needs() const override {
    return {.uses_normals = method_ != "point",
            .published_bytes = sizeof(double),
            .skips = Skips::withheld_and_noise,
            .other = {.path = path_, .beside_own = method_ == "m3c2"}};
  }

  void apply(Scene& scene) const override {
    std::string advice = "check that the clouds overlap";
    if (method_ == "m3c2" || scales_.depth) advice += ", or raise max";
    if (method_ == "m3c2") {
      const auto changes = m3c2(scene, scales_);
      count_undefined(scene, changes, advice);
      scene.enqueue({.reads_own = {changes},
                     .compute = [changes, count = scene.tally("significant")](const Batch& batch) {
                       *count +=
                           std::ranges::count(std::span(batch.in(changes) + batch.first(), batch.size()), 1,
                                              &Change::significant);
                     }});
      scene.publish(
          changes,
          {{"distance", ScalarType::float64}, {"uncertainty"}, {"significant", ScalarType::uint8, 0}});
      return;
    }
    const double most = scales_.depth.value_or(infinity);
    const auto distances =
        method_ == "point" ? to_nearest_point(scene, most) : to_local_plane(scene, k_, most);
    count_undefined(scene, distances, advice);
    scene.publish(distances, {{"distance", ScalarType::float64}});
  }

 private:
  std::string path_;
  std::string method_;
  std::uint32_t k_;
  M3c2Scales scales_;
};

/// The limit keeps the ball around a cylinder finite.
Option length_option(const char* name, const char* help) {
  return {.name = name, .help = help, .min = 0, .max = 1e300, .above_min = true};
}

}  // namespace

StepInfo distance_step() {
  return {
      .name = "distance",
      .summary = "Measure each point's distance to another cloud",
      .effect = "distance; with m3c2 also uncertainty significant",
      .options = {{.name = "to",
                   .kind = Option::Kind::text,
                   .help = "The other cloud: a file or a folder; required"},
                  {.name = "method",
                   .kind = Option::Kind::choice,
                   .fallback = "point",
                   .help = "To its nearest point; signed, to its local plane; or between the mean surfaces",
                   .choices = {"point", "plane", "m3c2"}},
                  length_option("max",
                                "Beyond this the distance is NaN. For m3c2 the cylinder's reach to each "
                                "side, by default three radii"),
                  {.name = "k",
                   .kind = Option::Kind::integer,
                   .fallback = "32",
                   .help = "For plane: the number of points that it is fitted to",
                   .min = 3,
                   .max = max_neighbors},
                  length_option("radius", "For m3c2: of the cylinder; by default about three local spacings"),
                  length_option("normal_radius",
                                "For m3c2: of the normal's fit; by default twice the cylinder's"),
                  {.name = "registration_error",
                   .fallback = "0",
                   .help = "For m3c2: how far the clouds may be out of line",
                   .min = 0}},
      .make = [](const Options& options) { return std::make_unique<Distance>(options); }};
}

}  // namespace pointsweep
