#include "operators/describing/curvatures.h"

#include "operators/common/quadric.h"

namespace pointsweep {
namespace {

struct Bending {
  float k1 = undefined_value;
  float k2 = undefined_value;
  float mean = undefined_value;
  float gaussian = undefined_value;
  Vec3f direction{undefined_value, undefined_value, undefined_value};
};

Bending bending_of(const Vec3* positions, std::uint32_t point, std::span<const std::uint32_t> neighbors,
                   const Vec3& normal) {
  const auto quadric = fit_quadric(positions, point, neighbors, normal);
  if (!quadric) return {};
  const auto [k1, k2, direction] = quadric->curvatures();
  return {static_cast<float>(k1), static_cast<float>(k2), static_cast<float>((k1 + k2) / 2),
          static_cast<float>(k1 * k2), narrow(facing_up(direction))};
}

/// The Weingarten map of a least-squares quadric.
class Curvatures final : public Step {
 public:
  explicit Curvatures(const Options& options) : neighborhood_(options.neighborhood()) {
    if (neighborhood_.k > 0 && neighborhood_.k < 5) throw UsageError("a quadric needs k=5 or more");
  }

  Needs needs() const override { return {.uses_normals = true, .published_bytes = sizeof(Bending)}; }

  void apply(Scene& scene) const override {
    scene.publish(describe_tangent_planes(scene, neighborhood_, bending_of, &Bending::k1),
                  {{"k1"}, {"k2"}, {"mean_curvature"}, {"gaussian_curvature"}, {"k1_x"}, {"k1_y"}, {"k1_z"}});
  }

 private:
  Neighborhood neighborhood_;
};

}  // namespace

StepInfo curvatures_step() {
  return {.name = "curvatures",
          .summary = "Estimate principal curvatures and their direction",
          .effect = "k1 k2 mean_curvature gaussian_curvature k1_x k1_y k1_z",
          .options = with_neighborhood({}),
          .make = [](const Options& options) { return std::make_unique<Curvatures>(options); }};
}

}  // namespace pointsweep
