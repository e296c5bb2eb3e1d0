#include "operators/denoising/fair.h"

#include "operators/denoising/bilateral.h"

namespace pointsweep {
namespace {

/// Moves each point to the weighted mean of its projections onto its neighbours' tangent planes
/// (Pajarola and Sainz, 5).
class Fair final : public Step {
 public:
  explicit Fair(const Options& options) : filter_(options, options.integer("mollify")) {}

  Needs needs() const override { return {.uses_normals = true}; }

  void apply(Scene& scene) const override {
    const Surfels surfels = filter_.surfels(scene);
    move_within_footprints(scene, filter_.moved(scene, surfels, Term::projection), surfels.footprints);
  }

 private:
  Bilateral filter_;
};

}  // namespace

StepInfo fair_step() {
  return {.name = "fair",
          .summary = "Remove noise in one pass, keeping edges sharp",
          .effect = "positions",
          .options = Bilateral::options({{.name = "mollify",
                                          .kind = Option::Kind::integer,
                                          .fallback = "1",
                                          .help = "Rounds of smoothing the normals first",
                                          .min = 0,
                                          .max = 100}}),
          .make = [](const Options& options) { return std::make_unique<Fair>(options); }};
}

}  // namespace pointsweep
