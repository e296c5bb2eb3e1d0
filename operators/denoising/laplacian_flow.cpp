#include "operators/denoising/laplacian_flow.h"

#include "operators/common/quadric.h"
#include "operators/denoising/kernels.h"

namespace pointsweep {
namespace {

/// What makes a point a feature (2.33 to 2.35). Only features weigh their neighbours by the cut-off.
enum class Criterion : std::uint8_t { never, edge_quotient, principal_curvature, directional_curvature };

Criterion criterion_of(const Options& options) {
  if (options.text("method") == "isotropic") return Criterion::never;
  if (options.text("feature") == "quotient") return Criterion::edge_quotient;
  return options.text("feature") == "principal" ? Criterion::principal_curvature
                                                : Criterion::directional_curvature;
}

double feature_threshold_of(const Options& options) {
  if (options.given("feature_threshold")) return options.number("feature_threshold");
  return criterion_of(options) == Criterion::edge_quotient ? 0.5 : options.number("threshold");
}

/// One explicit Euler step (2.18).
class EulerStep {
 public:
  explicit EulerStep(const Options& options)
      : criterion_(criterion_of(options)),
        feature_threshold_(feature_threshold_of(options)),
        cutoff_{options.number("threshold"), options.text("cutoff") == "sharp"},
        step_(options.number("step")),
        flat_below_(options.number("hold_flat")),
        is_tangential_(options.flag("tangential")) {}

  /// Also fills `footprints` unless it is null. Returns the number of points without a plane.
  std::uint64_t take(const Batch& batch, const Vec3* before, Vec3* after, Footprint* footprints) const {
    std::array<PlaneFit, chunk_points> planes;
    std::array<DirectionalSum, chunk_points> sums{};
    std::uint64_t without_plane = 0;
    for_each_chunk(batch, [&](std::uint32_t first, std::uint32_t count) {
      fit_planes(batch, before, FitWeight::uniform, first, std::span(planes).first(count));
      if (criterion_ != Criterion::never) {
        directional_sums(batch, before, cutoff_, first, planes.data(), std::span(sums).first(count));
      }
      for (std::uint32_t i = 0; i < count; ++i) {
        const Site site{before, first + i, batch.neighbors(first + i), planes[i], sums[i]};
        const Footprint footprint = footprint_of(site.plane, site.neighbors.size(), flat_below_);
        after[site.point] = before[site.point];
        if (footprint.is_mobile) after[site.point] += laplacian(site, footprint.radius) * step_;
        if (footprints != nullptr) footprints[site.point] = footprint;
        without_plane += footprint.radius > 0 ? 0 : 1;
      }
    });
    return without_plane;
  }

 private:
  struct Site {
    const Vec3* positions;
    std::uint32_t point;
    std::span<const std::uint32_t> neighbors;
    const PlaneFit& plane;
    const DirectionalSum& sum;
  };

  bool is_feature(const Site& site, double radius) const {
    if (criterion_ == Criterion::never) return false;
    if (criterion_ == Criterion::directional_curvature) return site.sum.steepest >= feature_threshold_;
    const auto quadric = fit_quadric(site.positions, site.point, site.neighbors, site.plane.normal);
    if (!quadric) return true;
    const PrincipalCurvatures curvatures = quadric->curvatures();
    const double larger = std::max(std::abs(curvatures.k1), std::abs(curvatures.k2));
    const double smaller = std::min(std::abs(curvatures.k1), std::abs(curvatures.k2));
    return criterion_ == Criterion::edge_quotient ? smaller < feature_threshold_ * larger
                                                  : larger * radius >= feature_threshold_;
  }

  /// The mean of the weighted offsets to the neighbours. The plane's mean includes the point itself.
  Vec3 laplacian(const Site& site, double radius) const {
    const auto count = static_cast<double>(site.neighbors.size());
    const Vec3 mean = is_feature(site, radius) ? widen(site.sum.offsets) * (radius / count)
                                               : site.plane.mean * ((count + 1) / count);
    return is_tangential_ ? mean : site.plane.normal * dot(mean, site.plane.normal);
  }

  Criterion criterion_;
  double feature_threshold_;
  Cutoff cutoff_;
  double step_;
  double flat_below_;
  bool is_tangential_;
};

class LaplacianFlow final : public Step {
 public:
  explicit LaplacianFlow(const Options& options)
      : neighborhood_(options.neighborhood()), iterations_(options.integer("iterations")), step_(options) {}

  Needs needs() const override { return {.uses_normals = true}; }

  void apply(Scene& scene) const override {
    const auto footprints = Column<Footprint>::create();
    const Counter undefined = scene.tally("undefined");
    auto before = scene.positions();
    for (std::int64_t iteration = 0; iteration < iterations_; ++iteration) {
      const auto after = Column<Vec3>::create();
      const bool is_first = iteration == 0;
      const auto compute = [=, step = step_](const Batch& batch) {
        const std::uint64_t without_plane =
            step.take(batch, batch.in(before), batch.out(after), is_first ? batch.out(footprints) : nullptr);
        if (is_first && batch.chosen()) *undefined += without_plane;
      };
      scene.enqueue(
          {neighborhood_, {before}, {}, is_first ? Columns{after, footprints} : Columns{after}, compute});
      before = after;
    }
    warn_of_thick_footprints(scene, footprints);
    move_within_footprints(scene, before, footprints);
  }

 private:
  Neighborhood neighborhood_;
  std::int64_t iterations_;
  EulerStep step_;
};

}  // namespace

std::unique_ptr<Step> laplacian_flow(const Options& options) {
  return std::make_unique<LaplacianFlow>(options);
}

}  // namespace pointsweep
