#include "operators/selecting/outliers.h"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <mutex>
#include <optional>
#include <string>

#include "core/base/hash.h"
#include "core/base/moments.h"
#include "core/engine/proving.h"
#include "operators/common/scatter.h"
#include "operators/selecting/outliers_by_radius.h"
#include "operators/selecting/verdict.h"

namespace pointsweep {
namespace {

using Flags = Column<std::uint8_t>;

/// The moments of values that arrive from any thread.
class Statistics {
 public:
  void add(std::span<const double> values) {
    Moments own;
    own.add(values);
    const std::lock_guard lock(mutex_);
    moments_.add(own);
  }

  const Moments& moments() const { return moments_; }

 private:
  std::mutex mutex_;
  Moments moments_;
};

/// Counts the rejected points that lie within a wire or a sheet, which is only sparser than the rest.
struct Harm {
  /// Only one point in so many is examined.
  static constexpr std::uint64_t stride = 8;

  /// A stray has its neighbours on one side, or else all round it.
  static bool is_embedded(const Vec3* positions, std::uint32_t point,
                          std::span<const std::uint32_t> neighbors, double summed_distances) {
    Scatter scatter;
    for (const std::uint32_t j : neighbors) scatter.add(positions[j] - positions[point]);
    if (neighbors.size() < 6 || norm(scatter.sum()) > 0.6 * summed_distances) return false;
    const auto [thickness, breadth] = scatter.proportions();
    return thickness < 0.05 || breadth < 0.05;
  }

  std::string advice() const {
    if (embedded < 5 || 20 * stride * embedded < rejected) return {};
    return "outliers: the density of this cloud varies, so points of wires or sparse surfaces were rejected "
           "too; the step strays spares those";
  }

  std::atomic<std::uint64_t> rejected{0};
  std::atomic<std::uint64_t> embedded{0};
};

double summed_distances(const Vec3* positions, std::uint32_t point,
                        std::span<const std::uint32_t> neighbors) {
  double sum = 0;
  for (const std::uint32_t j : neighbors) sum += norm(positions[j] - positions[point]);
  return sum;
}

double mean_of(double sum, std::size_t count) {
  return sum / static_cast<double>(std::max<std::size_t>(1, count));
}

/// 0 for the points whose mean distance to their k neighbours is more than `sigma` deviations above the
/// cloud's mean.
Flags statistical_inliers(Scene& scene, const Neighborhood& neighborhood, double sigma) {
  const auto positions = scene.positions();
  const auto distances = Column<double>::create();
  const auto embedded = Flags::create();
  const auto statistics = std::make_shared<Statistics>();
  const auto measure = [=](const Batch& batch) {
    const Vec3* position = batch.in(positions);
    const std::uint64_t* indices = batch.in(index_column);
    double* distance = batch.out(distances);
    std::uint8_t* is_embedded = batch.out(embedded);
    for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
      const double sum = summed_distances(position, i, batch.neighbors(i));
      distance[i] = mean_of(sum, batch.neighbors(i).size());
      const bool is_examined = scramble(indices[i]) % Harm::stride == 0;
      is_embedded[i] = is_examined && Harm::is_embedded(position, i, batch.neighbors(i), sum) ? 1 : 0;
    }
    if (batch.chosen()) statistics->add({distance + batch.first(), batch.size()});
  };
  scene.enqueue({neighborhood, {positions}, {index_column}, {distances, embedded}, measure});
  scene.flush({distances, embedded});

  const auto inliers = Flags::create();
  const auto harm = std::make_shared<Harm>();
  // Chance alone hardly thins an even sample so far.
  const double sparse = 1.9 * statistics->moments().mean_plus(0);
  const auto judge = [=, limit = statistics->moments().mean_plus(sigma)](const Batch& batch) {
    const double* distance = batch.in(distances);
    const std::uint8_t* is_embedded = batch.in(embedded);
    std::uint8_t* inlier = batch.out(inliers);
    std::uint64_t harmed = 0;
    for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
      inlier[i] = distance[i] <= limit ? 1 : 0;
      harmed += inlier[i] == 0 && distance[i] > sparse ? is_embedded[i] : 0;
    }
    if (!batch.chosen()) return;
    harm->rejected += std::count(inlier + batch.first(), inlier + batch.last(), 0);
    harm->embedded += harmed;
  };
  scene.enqueue({.reads_own = {distances, embedded}, .writes = {inliers}, .compute = judge});
  scene.notice_later([harm] { return harm->advice(); });
  return inliers;
}

/// The same test in the two halves of `Proving`. The first has no result.
std::optional<Flags> inliers_of_part(Scene& scene, Proving& proof, const Neighborhood& neighborhood,
                                     double sigma) {
  if (const std::optional<Proving::Summed> summed = proof.summed()) {
    const auto inliers = Flags::create();
    const auto judge = [=, distances = summed->values,
                        limit = summed->moments.mean_plus(sigma)](const Batch& batch) {
      const double* distance = batch.in(distances);
      std::uint8_t* inlier = batch.out(inliers);
      for (std::uint32_t i = batch.first(); i < batch.last(); ++i) inlier[i] = distance[i] <= limit ? 1 : 0;
    };
    scene.enqueue({.reads_own = {summed->values}, .writes = {inliers}, .compute = judge});
    return inliers;
  }
  const auto distances = Column<double>::create();
  const auto measure = [=, positions = scene.positions()](const Batch& batch) {
    const Vec3* position = batch.in(positions);
    double* distance = batch.out(distances);
    for (std::uint32_t i = batch.first(); i < batch.last(); ++i)
      distance[i] = mean_of(summed_distances(position, i, batch.neighbors(i)), batch.neighbors(i).size());
  };
  scene.enqueue({neighborhood, {scene.positions()}, {}, {distances}, measure});
  proof.sum_up(distances);
  return std::nullopt;
}

class Outliers final : public Step {
 public:
  explicit Outliers(const Options& options)
      : neighborhood_(options.neighborhood()),
        sigma_(options.number("sigma")),
        least_(static_cast<std::uint32_t>(options.integer("min"))),
        verdict_(options) {
    if (options.given("radius") && (options.given("k") || options.given("sigma"))) {
      throw UsageError(
          "k and sigma belong to the statistical test, radius and min to the other; "
          "to apply both, give the step twice");
    }
    if (options.given("min") && !options.given("radius"))
      throw UsageError("min needs a radius; add radius=R");
  }

  Needs needs() const override { return verdict_.needs(); }

  void apply(Scene& scene) const override {
    if (neighborhood_.radius < infinity)
      return verdict_.apply(scene, dense_inliers(scene, neighborhood_.radius, least_));
    Proving* proof = Proving::of(scene);
    const std::optional<Flags> inliers = proof != nullptr
                                             ? inliers_of_part(scene, *proof, neighborhood_, sigma_)
                                             : statistical_inliers(scene, neighborhood_, sigma_);
    if (inliers) verdict_.apply(scene, *inliers);
  }

 private:
  Neighborhood neighborhood_;
  double sigma_;
  std::uint32_t least_;
  Verdict verdict_;
};

}  // namespace

StepInfo outliers_step() {
  StepInfo info{.name = "outliers",
                .summary = "Remove or mark points that stand apart from the rest",
                .effect = "removes points; or outlier, and class 7 in LAS",
                .options = with_neighborhood(
                    {{.name = "sigma",
                      .fallback = "2",
                      .help = "Allow a mean neighbour distance of so many deviations above the cloud's mean"},
                     {.name = "min",
                      .kind = Option::Kind::integer,
                      .fallback = "2",
                      .help = "With radius: the fewest other points that must lie within it",
                      .min = 1,
                      .max = 1e9},
                     Verdict::option()},
                    8),
                .make = [](const Options& options) { return std::make_unique<Outliers>(options); }};
  std::ranges::find(info.options, "radius", &Option::name)->help =
      "Count the points within this distance, instead of the statistical test";
  return info;
}

}  // namespace pointsweep
