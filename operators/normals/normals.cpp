#include "operators/normals/normals.h"

#include <fmt/core.h>

#include <algorithm>
#include <atomic>
#include <iterator>
#include <optional>
#include <string>

#include "core/engine/georeference.h"
#include "operators/common/automatic_k.h"
#include "operators/common/surface.h"
#include "operators/normals/orientation/consistent.h"
#include "operators/normals/orientation/sensor.h"
#include "operators/normals/orientation/trajectory.h"
#include "operators/normals/orientation/walls.h"

namespace pointsweep {
namespace {

/// The result of one fit, before a side is picked.
struct Plane {
  Vec3f normal;
  float curvature;
};

float curvature_of(const PlaneFit& plane) {
  const auto& values = plane.eigenvalues;
  return plane.defined() ? static_cast<float>(values[0] / (values[0] + values[1] + values[2]))
                         : undefined_value;
}

Column<Plane> planes_of_automatic_size(Scene& scene, const NormalFit& fit) {
  const auto describe = [positions = scene.positions(), weight = fit.weight](
                            const Batch& chosen, const Batch& batch, Plane* planes) {
    for_each_plane(chosen, batch.in(positions), weight, [&](std::uint32_t i, const PlaneFit& plane) {
      planes[i] = {narrow(plane.normal), curvature_of(plane)};
    });
  };
  return describe_with_automatic_k<Plane>(scene, Demand::plane, fit.neighborhood.radius, {}, describe);
}

/// How many neighbourhoods are so narrow that they hold a single scan line.
struct LineCount {
  static bool is_line(const PlaneFit& plane) { return plane.eigenvalues[1] < 0.05 * plane.eigenvalues[2]; }

  std::string advice() const {
    if (lines < 100 || 10 * lines < points) return {};
    return fmt::format(
        "normals: {:.0f}% of the points have their 16 neighbours along one line, which holds no normal "
        "steady; normals:k=auto reaches across scan lines",
        100.0 * static_cast<double>(lines) / static_cast<double>(points));
  }

  std::atomic<std::uint64_t> points{0};
  std::atomic<std::uint64_t> lines{0};
};

struct Fitted {
  Column<float> curvature;
  std::shared_ptr<const LineCount> count;  ///< Of a fixed size only.
};

/// Fits and publishes normals. `make_orient(batch)` returns a function that takes a point and its
/// normal, and picks the side; it may read the point's position and `reads_own`.
template <class MakeOrient>
Fitted fit_normals(Scene& scene, const NormalFit& fit, bool publish_curvature, Columns reads_own,
                   MakeOrient make_orient) {
  const auto planes = fit.is_automatic ? std::optional(planes_of_automatic_size(scene, fit)) : std::nullopt;
  const auto positions = scene.positions();
  const auto normals = Column<Vec3f>::create();
  const auto curvature = Column<float>::create();
  const auto count = std::make_shared<LineCount>();
  const auto compute = [=, undefined = scene.tally("undefined")](const Batch& batch) {
    Vec3f* normal = batch.out(normals);
    float* variation = batch.out(curvature);
    const auto orient = make_orient(batch);
    std::uint64_t lines = 0;
    if (planes) {
      const Plane* plane = batch.in(*planes);
      for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
        normal[i] = narrow(orient(i, widen(plane[i].normal)));
        variation[i] = plane[i].curvature;
      }
    } else {
      for_each_plane(batch, batch.in(positions), fit.weight, [&](std::uint32_t i, const PlaneFit& plane) {
        normal[i] = narrow(orient(i, plane.normal));
        variation[i] = curvature_of(plane);
        lines += LineCount::is_line(plane) ? 1 : 0;
      });
    }
    if (!batch.chosen()) return;
    *undefined += std::count(normal + batch.first(), normal + batch.last(), Vec3f{});
    count->points += batch.size();
    count->lines += lines;
  };
  if (planes) {
    reads_own.insert(reads_own.end(), {positions, *planes});
    scene.enqueue({.reads_own = std::move(reads_own), .writes = {normals, curvature}, .compute = compute});
  } else {
    scene.enqueue({fit.neighborhood, {positions}, std::move(reads_own), {normals, curvature}, compute});
  }
  scene.set_normals(normals);
  scene.publish_normals();
  if (publish_curvature) scene.publish(curvature, {{"curvature"}});
  return {curvature, count};
}

class Normals final : public Step {
 public:
  explicit Normals(const Options& options)
      : fit_(NormalFit::from(options)),
        orient_(options.text("orient")),
        viewpoint_(options.vector("viewpoint")) {
    imply(options, "viewpoint", "viewpoint");
    imply(options, "viewpoints", "viewpoint");
    imply(options, "trajectory", "sensor");
    if (options.given("among") && orient_ == "consistent")
      throw UsageError("orient=consistent relates all points to each other, and takes no among");
    if (options.given("trajectory")) {
      trajectory_ = options.text("trajectory");
      check_readable(*trajectory_);
    }
    if (options.given("viewpoints")) {
      if (options.given("viewpoint"))
        throw UsageError("viewpoint and viewpoints do not go together; remove one of them");
      viewpoints_ = options.text("viewpoints");
      check_readable(*viewpoints_);
    }
  }

  Needs needs() const override {
    Needs needs{.published_bytes = sizeof(Vec3f) + sizeof(float)};
    needs.uses_index_values = orient_ == "walls";
    needs.fields = automatic_k_fields(fit_.is_automatic);
    if (trajectory_)
      std::ranges::copy(orientation::Trajectory::time_fields(), std::back_inserter(needs.fields));
    return needs;
  }

  void apply(Scene& scene) const override {
    const auto [curvature, count] = fit(scene);
    if (fit_.neighborhood == Neighborhood{}) scene.notice_later([lines = count] { return lines->advice(); });
    if (viewpoints_) orient_to_viewpoints(scene, *viewpoints_);
    if (orient_ == "consistent") orient_consistently(scene, fit_.neighborhood, curvature);
    if (orient_ == "walls") orient_walls(scene, fit_.neighborhood.radius, curvature);
    if (orient_ == "sensor")
      trajectory_ ? orient_to_trajectory(scene, *trajectory_) : orient_to_stations(scene);
  }

 private:
  Fitted fit(Scene& scene) const {
    if (orient_ == "viewpoint" && !viewpoints_) {
      Vec3 viewpoint = viewpoint_;
      if (const auto frame = Placing::of(scene).frame()) frame->enter({&viewpoint, 1});
      if (!is_finite(viewpoint))
        throw UsageError(
            "step 'normals': the input has longitude and latitude, so give the viewpoint in those too");
      return fit_normals(scene, fit_, true, {},
                         [positions = scene.positions(), eye = viewpoint](const Batch& batch) {
                           return [eye, at = batch.in(positions)](std::uint32_t i, const Vec3& n) {
                             return facing(n, eye - at[i]);
                           };
                         });
    }
    return fit_normals(scene, fit_, true, {}, [as_fitted = orient_ == "none"](const Batch&) {
      return [=](std::uint32_t, const Vec3& n) { return as_fitted ? n : facing_up(n); };
    });
  }

  /// Giving `option` chooses the one `orient` that it serves.
  void imply(const Options& options, const std::string& option, const std::string& orient) {
    if (!options.given(option)) return;
    if (orient_ != orient && (options.given("orient") || orient_ != options.text("orient"))) {
      throw UsageError(option + " has no effect with orient=" + orient_ + "; remove one of them");
    }
    orient_ = orient;
  }

  NormalFit fit_;
  std::string orient_;
  Vec3 viewpoint_;
  std::optional<std::string> trajectory_;
  std::optional<std::string> viewpoints_;
};

class ClosingStep final : public Step {
 public:
  explicit ClosingStep(const NormalFit& fit) : fit_(fit) {}
  Needs needs() const override { return {.fields = automatic_k_fields(fit_.is_automatic), .closes = true}; }
  void apply(Scene& scene) const override { renew_normals(scene, fit_); }

 private:
  NormalFit fit_;
};

}  // namespace

NormalFit NormalFit::from(const Options& options) {
  NormalFit fit{first_neighborhood(options), FitWeight::gaussian, has_automatic_k(options)};
  const std::string& weight = options.text("weight");
  if (weight == "uniform" || (fit.is_automatic && !options.given("weight"))) fit.weight = FitWeight::uniform;
  if (weight == "narrow") fit.weight = FitWeight::narrow;
  return fit;
}

StepInfo normals_step() {
  return {.name = "normals",
          .summary = "Fit a plane to each point's neighbourhood",
          .effect = "nx ny nz curvature",
          .options = with_automatic_k({
              {.name = "weight",
               .kind = Option::Kind::choice,
               .fallback = "gaussian",
               .help = "Weights of the fit; uniform is what PCL, Open3D and k=auto use, and narrow does not "
                       "widen with k",
               .choices = {"gaussian", "uniform", "narrow"}},
              {.name = "orient",
               .kind = Option::Kind::choice,
               .fallback = "up",
               .help = "The side that normals point to",
               .choices = {"up", "walls", "viewpoint", "sensor", "consistent", "none"}},
              {.name = "viewpoint",
               .kind = Option::Kind::vector,
               .fallback = "0,0,0",
               .help = "The place that normals face; implies orient=viewpoint"},
              {.name = "viewpoints",
               .kind = Option::Kind::text,
               .help = "A text file of file x y z, a viewpoint for each input; implies orient=viewpoint"},
              {.name = "trajectory",
               .kind = Option::Kind::text,
               .help = "A text file of the sensor's time x y z, matched by gps_time; implies orient=sensor"},
          }),
          .make = [](const Options& options) { return std::make_unique<Normals>(options); }};
}

void renew_normals(Scene& scene, const NormalFit& fit) {
  const auto stale = scene.normals();
  if (!stale || !scene.normals_are_stale() || !scene.has_field("nx")) return;
  fit_normals(scene, fit, scene.has_field("curvature"), {*stale}, [old = *stale](const Batch& batch) {
    return [side = batch.in(old)](std::uint32_t i, const Vec3& n) { return facing(n, widen(side[i])); };
  });
}

std::unique_ptr<Step> closing_step(const NormalFit& fit) {
  return std::make_unique<ClosingStep>(fit);
}

}  // namespace pointsweep
