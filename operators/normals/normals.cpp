#include "operators/normals/normals.h"

#include "operators/common/surface.h"
#include "operators/normals/orientation/consistent.h"
#include "operators/normals/orientation/sensor.h"

namespace pointsweep {
namespace {

/// Fits and publishes normals. `make_orient(batch)` returns a function that takes a point and its
/// normal, and picks the side; it may read the point's position and `reads_own`. Returns the curvature.
template <class MakeOrient>
Column<float> fit_normals(Scene& scene, const NormalFit& fit, bool publish_curvature, Columns reads_own,
                          MakeOrient make_orient) {
  const auto positions = scene.positions();
  const auto normals = Column<Vec3f>::create();
  const auto curvature = Column<float>::create();
  const auto compute = [=, undefined = scene.tally("undefined")](const Batch& batch) {
    Vec3f* normal_of = batch.out(normals);
    float* curvature_of = batch.out(curvature);
    const auto orient = make_orient(batch);
    std::uint64_t without_plane = 0;
    for_each_plane(batch, batch.in(positions), fit.weight, [&](std::uint32_t i, const PlaneFit& plane) {
      const auto& values = plane.eigenvalues;
      const bool defined = plane.defined();
      normal_of[i] = narrow(orient(i, plane.normal));
      curvature_of[i] =
          defined ? static_cast<float>(values[0] / (values[0] + values[1] + values[2])) : undefined_value;
      without_plane += defined ? 0 : 1;
    });
    *undefined += without_plane;
  };
  scene.enqueue({fit.neighborhood, {positions}, std::move(reads_own), {normals, curvature}, compute});
  scene.set_normals(normals);
  scene.publish_normals();
  if (publish_curvature) scene.publish(curvature, {{"curvature"}});
  return curvature;
}

class Normals final : public Step {
 public:
  explicit Normals(const Options& options)
      : fit_(NormalFit::from(options)),
        orient_(options.text("orient")),
        viewpoint_(options.vector("viewpoint")) {
    imply(options, "viewpoint", "viewpoint");
    imply(options, "trajectory", "sensor");
    if (options.given("trajectory")) {
      trajectory_ = options.text("trajectory");
      check_trajectory(*trajectory_);
    }
  }

  Needs needs() const override {
    Needs needs{.published_bytes = sizeof(Vec3f) + sizeof(float)};
    if (trajectory_) needs.fields = {"gps_time"};
    return needs;
  }

  void apply(Scene& scene) const override {
    if (orient_ == "viewpoint") {
      fit_normals(scene, fit_, true, {},
                  [positions = scene.positions(), eye = viewpoint_](const Batch& batch) {
                    return [eye, at = batch.in(positions)](std::uint32_t i, const Vec3& n) {
                      return facing(n, eye - at[i]);
                    };
                  });
    } else {
      const auto curvature =
          fit_normals(scene, fit_, true, {}, [as_fitted = orient_ == "none"](const Batch&) {
            return [=](std::uint32_t, const Vec3& n) { return as_fitted ? n : facing_up(n); };
          });
      if (orient_ == "consistent") orient_consistently(scene, fit_.neighborhood, curvature);
      if (orient_ == "sensor")
        trajectory_ ? orient_to_trajectory(scene, *trajectory_) : orient_to_stations(scene);
    }
  }

 private:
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
};

class ClosingStep final : public Step {
 public:
  explicit ClosingStep(const NormalFit& fit) : fit_(fit) {}
  void apply(Scene& scene) const override { renew_normals(scene, fit_); }

 private:
  NormalFit fit_;
};

}  // namespace

NormalFit NormalFit::from(const Options& options) {
  const std::string& weight = options.text("weight");
  return {options.neighborhood(), weight == "uniform"  ? FitWeight::uniform
                                  : weight == "narrow" ? FitWeight::narrow
                                                       : FitWeight::gaussian};
}

StepInfo normals_step() {
  return {
      .name = "normals",
      .summary = "Fit a plane to each point's neighbourhood",
      .effect = "nx ny nz curvature",
      .options = with_neighborhood({
          {.name = "weight",
           .kind = Option::Kind::choice,
           .fallback = "gaussian",
           .help = "Weights of the fit; uniform is what PCL and Open3D use, and narrow does not widen with k",
           .choices = {"gaussian", "uniform", "narrow"}},
          {.name = "orient",
           .kind = Option::Kind::choice,
           .fallback = "up",
           .help = "The side that normals point to",
           .choices = {"up", "viewpoint", "sensor", "consistent", "none"}},
          {.name = "viewpoint",
           .kind = Option::Kind::vector,
           .fallback = "0,0,0",
           .help = "The place that normals face; implies orient=viewpoint"},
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
