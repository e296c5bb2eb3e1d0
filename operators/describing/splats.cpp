#include "operators/describing/splats.h"

#include "operators/common/surface.h"

namespace pointsweep {
namespace {

struct Splat {
  float radius = undefined_value;
  Vec3f major_axis{undefined_value, undefined_value, undefined_value};
  float major_radius = undefined_value;
  float axis_ratio = undefined_value;
};

/// The ellipse about the point that is shaped like its neighbours' second moments in the tangent plane,
/// and just covers them.
Splat splat_of(const Vec3* positions, std::uint32_t point, std::span<const std::uint32_t> neighbors,
               const Vec3& normal) {
  if (normal == Vec3{}) return {};
  const Frame frame(normal / norm(normal));
  double squared_radius = 0;
  Vec3 moments{};  // uu, uv, vv
  for (const std::uint32_t j : neighbors) {
    const Vec3 offset = positions[j] - positions[point];
    const Vec3 p = frame.to_local(offset);
    squared_radius = std::max(squared_radius, dot(offset, offset));
    moments += {p.x * p.x, p.x * p.y, p.y * p.y};
  }
  moments = moments / (moments.x + moments.z);
  const Eigen2 shape(moments.x, moments.y, moments.z);
  if (!(shape.lesser > collinear_below * shape.greater)) return {};
  const Vec3 major = frame.to_world({shape.x, shape.y, 0});
  const Vec3 minor = frame.to_world({-shape.y, shape.x, 0});
  const double stretch = shape.greater / shape.lesser;
  double squared_major = 0;
  for (const std::uint32_t j : neighbors) {
    const double along = dot(positions[j] - positions[point], major);
    const double across = dot(positions[j] - positions[point], minor);
    squared_major = std::max(squared_major, along * along + across * across * stretch);
  }
  return {static_cast<float>(std::sqrt(squared_radius)), narrow(facing_up(major)),
          static_cast<float>(std::sqrt(squared_major)), static_cast<float>(1 / std::sqrt(stretch))};
}

/// A bounding sphere and an elliptical disk for each point (Pajarola and Sainz, 4.2).
class Splats final : public Step {
 public:
  explicit Splats(const Options& options) : neighborhood_(options.neighborhood()) {}

  Needs needs() const override { return {.uses_normals = true, .published_bytes = sizeof(Splat)}; }

  void apply(Scene& scene) const override {
    const Column<Splat> splats = describe_tangent_planes(scene, neighborhood_, splat_of);
    tally_undefined(scene, splats, &Splat::radius);
    scene.publish(splats,
                  {{"radius"}, {"major_x"}, {"major_y"}, {"major_z"}, {"major_radius"}, {"axis_ratio"}});
  }

 private:
  Neighborhood neighborhood_;
};

}  // namespace

StepInfo splats_step() {
  return {.name = "splats",
          .summary = "Size a sphere and an elliptical disk that cover each neighbourhood",
          .effect = "radius major_x major_y major_z major_radius axis_ratio",
          .options = with_neighborhood({}),
          .make = [](const Options& options) { return std::make_unique<Splats>(options); }};
}

}  // namespace pointsweep
