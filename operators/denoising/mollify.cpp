#include "operators/denoising/mollify.h"

#include "operators/denoising/bilateral.h"
#include "operators/normals/normals.h"

namespace pointsweep {
namespace {

/// Bilateral filtering of normals (Sankaranarayanan, Samet and Varshney, 7.2).
class Mollify final : public Step {
 public:
  explicit Mollify(const Options& options) : filter_(options, options.integer("iterations")) {}

  Needs needs() const override { return {.uses_normals = true, .published_bytes = sizeof(Vec3f)}; }

  void apply(Scene& scene) const override {
    renew_normals(scene, {filter_.neighborhood()});
    const auto planes = filter_.surfels(scene).planes;
    const auto normals = Column<Vec3f>::create();
    const auto compute = [=, has_side = scene.normals().has_value()](const Batch& batch) {
      const Surfel* surfel = batch.in(planes);
      Vec3f* normal = batch.out(normals);
      for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
        normal[i] = has_side ? surfel[i].normal : narrow(facing_up(widen(surfel[i].normal)));
      }
    };
    scene.enqueue({.reads_own = {planes}, .writes = {normals}, .compute = compute});
    scene.set_normals(normals);
    scene.publish_normals();
  }

 private:
  Bilateral filter_;
};

}  // namespace

StepInfo mollify_step() {
  return {.name = "mollify",
          .summary = "Smooth the normals, keeping edges sharp",
          .effect = "nx ny nz",
          .options = Bilateral::options({{.name = "iterations",
                                          .kind = Option::Kind::integer,
                                          .fallback = "2",
                                          .help = "Rounds of filtering",
                                          .min = 1,
                                          .max = 100}}),
          .make = [](const Options& options) { return std::make_unique<Mollify>(options); }};
}

}  // namespace pointsweep
