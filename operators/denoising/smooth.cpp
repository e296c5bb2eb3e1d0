#include "operators/denoising/smooth.h"

#include "operators/denoising/bilateral.h"
#include "operators/denoising/laplacian_flow.h"

namespace pointsweep {
namespace {

using Kind = Option::Kind;

/// Moves each point along its normal until its neighbours' offsets along the mean of the two normals
/// cancel. That offset is zero for any two points of a sphere, so curved surfaces do not shrink.
class MidnormalFlow final : public Step {
 public:
  explicit MidnormalFlow(const Options& options)
      : filter_(options, options.integer("mollify"), options.number("hold_flat")),
        iterations_(options.integer("iterations")) {}

  Needs needs() const override { return {.uses_normals = true}; }

  void apply(Scene& scene) const override {
    Surfels surfels = filter_.surfels(scene);
    const auto first_footprints = surfels.footprints;
    for (std::int64_t done = 0; done < iterations_; ++done) {
      if (done > 0 && done % iterations_per_fit == 0) surfels = filter_.refitted(scene, surfels.positions);
      surfels.positions = filter_.moved(scene, surfels, Term::midnormal);
    }
    warn_of_thick_footprints(scene, first_footprints);
    move_within_footprints(scene, surfels.positions, first_footprints);
  }

 private:
  /// By then the points agree with their normals, and only new normals bring more.
  static constexpr std::int64_t iterations_per_fit = 6;

  Bilateral filter_;
  std::int64_t iterations_;
};

std::unique_ptr<Step> make_flow(const Options& options) {
  const std::string& method = options.text("method");
  const auto only_if = [&](bool applies, std::initializer_list<std::string> names, const char* remedy) {
    for (const std::string& name : names) {
      if (applies || !options.given(name)) continue;
      throw UsageError((name + " has no effect with method=").append(method).append("; use ").append(remedy));
    }
  };
  only_if(method == "midnormal", {"mollify", "distance", "height", "angle"}, "method=midnormal");
  only_if(method == "directional", {"cutoff", "threshold", "feature", "feature_threshold"},
          "method=directional");
  only_if(method != "midnormal", {"step", "tangential"}, "method=directional or method=isotropic");
  if (method == "midnormal") return std::make_unique<MidnormalFlow>(options);
  return laplacian_flow(options);
}

std::vector<Option> flow_options() {
  return Bilateral::options({
      {.name = "method",
       .kind = Kind::choice,
       .fallback = "midnormal",
       .help = "midnormal keeps edges and volume, directional keeps edges, isotropic keeps neither",
       .choices = {"midnormal", "directional", "isotropic"}},
      {.name = "iterations",
       .kind = Kind::integer,
       .fallback = "6",
       .help = "Steps of the flow",
       .min = 1,
       .max = 1000},
      {.name = "hold_flat",
       .fallback = "0",
       .help = "Hold a point still where the RMS distance from the fitted plane is below this many radii",
       .min = 0},
      {.name = "step",
       .fallback = "0.5",
       .help = "directional, isotropic: the share of the Laplacian that one iteration applies",
       .min = 0,
       .max = 1,
       .above_min = true},
      {.name = "tangential",
       .kind = Kind::flag,
       .fallback = "false",
       .help = "directional, isotropic: let points slide along the surface too; open borders then creep"},
      {.name = "cutoff",
       .kind = Kind::choice,
       .fallback = "continuous",
       .help = "directional: how a neighbour's weight falls beyond the threshold",
       .choices = {"continuous", "sharp"}},
      {.name = "threshold",
       .fallback = "0.5",
       .help = "directional: the curvature towards a neighbour at which its weight falls, in 1/radius",
       .min = 0,
       .above_min = true},
      {.name = "feature",
       .kind = Kind::choice,
       .fallback = "directional",
       .help = "directional: the curvature that marks a feature; other points are smoothed isotropically",
       .choices = {"directional", "principal", "quotient"}},
      {.name = "feature_threshold",
       .help = "directional: where features begin; if not given, threshold, or 0.5 for the quotient",
       .min = 0},
      {.name = "mollify",
       .kind = Kind::integer,
       .fallback = "2",
       .help = "midnormal, like the widths below: rounds of smoothing the normals first",
       .min = 0,
       .max = 100},
  });
}

}  // namespace

StepInfo smooth_step() {
  return {.name = "smooth",
          .summary = "Remove noise by an iterated flow",
          .effect = "positions",
          .options = flow_options(),
          .make = make_flow};
}

}  // namespace pointsweep
