#include "operators/describing/curvatures.h"

#include "operators/common/automatic_k.h"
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

/// Each quadric stands on the plane of its own points. The scene's normals, if it has any, give the side.
Column<Bending> bendings_of_automatic_size(Scene& scene, double radius) {
  const auto sides = scene.normals();
  const auto describe = [sides, positions = scene.positions()](const Batch& chosen, const Batch& batch,
                                                               Bending* bendings) {
    const Vec3* position = batch.in(positions);
    const Vec3f* side = sides ? batch.in(*sides) : nullptr;
    for_each_plane(chosen, position, FitWeight::uniform, [&](std::uint32_t i, const PlaneFit& plane) {
      const Vec3 normal = facing(plane.normal, side != nullptr ? widen(side[i]) : Vec3{});
      bendings[i] = bending_of(position, i, chosen.neighbors(i), normal);
    });
  };
  return describe_with_automatic_k<Bending>(scene, Demand::bending, radius,
                                            sides ? Columns{*sides} : Columns{}, describe);
}

/// The Weingarten map of a least-squares quadric.
class Curvatures final : public Step {
 public:
  explicit Curvatures(const Options& options)
      : neighborhood_(first_neighborhood(options)), is_automatic_(has_automatic_k(options)) {
    if (neighborhood_.k > 0 && neighborhood_.k < 5) throw UsageError("a quadric needs k=5 or more");
  }

  Needs needs() const override {
    return {.fields = automatic_k_fields(is_automatic_),
            .uses_normals = true,
            .published_bytes = sizeof(Bending)};
  }

  void apply(Scene& scene) const override {
    const Column<Bending> bendings = is_automatic_
                                         ? bendings_of_automatic_size(scene, neighborhood_.radius)
                                         : describe_tangent_planes(scene, neighborhood_, bending_of);
    tally_undefined(scene, bendings, &Bending::k1);
    scene.publish(bendings,
                  {{"k1"}, {"k2"}, {"mean_curvature"}, {"gaussian_curvature"}, {"k1_x"}, {"k1_y"}, {"k1_z"}});
  }

 private:
  Neighborhood neighborhood_;
  bool is_automatic_;
};

}  // namespace

StepInfo curvatures_step() {
  return {.name = "curvatures",
          .summary = "Estimate principal curvatures and their direction",
          .effect = "k1 k2 mean_curvature gaussian_curvature k1_x k1_y k1_z",
          .options = with_automatic_k({}),
          .make = [](const Options& options) { return std::make_unique<Curvatures>(options); }};
}

}  // namespace pointsweep
