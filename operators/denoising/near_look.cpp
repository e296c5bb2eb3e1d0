#include "operators/denoising/near_look.h"

#include "operators/denoising/pooling.h"

namespace pointsweep {
namespace {

constexpr std::uint32_t small_fit = 15;
constexpr std::uint32_t large_fit = 31;

std::span<const std::uint32_t> pooled(std::span<const std::uint32_t> neighbors) {
  return neighbors.first(std::min<std::size_t>(neighbors.size(), 48));
}

/// The two fits at a point, or their mean around it. A point without them adds 0 to everything.
struct NearFits {
  float weight;
  float small_precision;
  float precision;
  float thinness;
  float density;
  float bell;
  float deviation;  ///< At a point, the logarithm of the small fit's; in a mean, the spread of those.
  float radius;     ///< Likewise.
};

void fit_twice(const Batch& batch, const QueryLists& lists, const Vec3* positions, NearFits* fits) {
  std::fill_n(fits + batch.first(), batch.size(), NearFits{});
  for_each_sheet_fit(
      batch, positions, [&](std::uint32_t i) { return lists[i].size() >= large_fit ? large_fit : 0; },
      [&](std::uint32_t i, const SheetFit& fit, const PlaneFit& plane) {
        const bool is_line = plane.eigenvalues[1] < 0.1 * plane.eigenvalues[2];
        if (!is_line) fits[i] = {1, 0, fit.precision(), fit.thinness(), fit.density(), fit.bell, 0, 0};
      });
  for_each_sheet_fit(
      batch, positions, [&](std::uint32_t i) { return fits[i].weight > 0 ? small_fit : 0; },
      [&](std::uint32_t i, const SheetFit& fit, const PlaneFit&) {
        fits[i].small_precision = fit.precision();
        fits[i].deviation = std::log(fit.radius * fit.thickness);
        fits[i].radius = std::log(fit.radius);
      });
  for (NearFits& fit : std::span(fits + batch.first(), batch.size())) {
    if (fit.small_precision == 0) fit = {};
  }
}

NearFits first_mean(const NearFits* fits, std::uint32_t point, std::span<const std::uint32_t> neighbors) {
  const NearFits& own = fits[point];
  if (own.weight == 0) return {};
  float count = 1;
  std::array<float, 2> sums{};
  std::array<float, 2> squares{};
  for (const std::uint32_t j : neighbors.first(large_fit)) {
    const NearFits& other = fits[j];
    const std::array steps{(other.deviation - own.deviation) * other.weight,
                           (other.radius - own.radius) * other.weight};
    count += other.weight;
    sums = {sums[0] + steps[0], sums[1] + steps[1]};
    squares = {squares[0] + steps[0] * steps[0], squares[1] + steps[1] * steps[1]};
  }
  const auto spread = [&](std::size_t i) {
    return std::sqrt(std::max(0.0F, squares[i] * count - sums[i] * sums[i])) / count;
  };
  NearFits mean = mean_around(fits, point, pooled(neighbors));
  mean.deviation = spread(0) * mean.weight;
  mean.radius = spread(1) * mean.weight;
  return mean;
}

struct Verdict {
  Treatment treatment;
  Evidence evidence;
  bool is_undecided = false;
};

/// Noise alone leaves the same residuals in the small fits as in the large ones, and the same in one small
/// fit as in the next, but for chance. Growth and unevenness beyond that are shape, or foliage.
Verdict judge(const NearFits& mean, const NearFits& own, std::optional<float> known_noise) {
  if (mean.weight < 0.7F) return {};
  const float small_deviation = pooled_length(mean.small_precision, mean.weight);
  const float deviation = pooled_length(mean.precision, mean.weight);
  const float thickness = pooled_length(mean.thinness, mean.weight);
  const float radius = pooled_length(mean.density, mean.weight);
  const float growth = std::log(deviation / small_deviation);
  const float unevenness = mean.deviation / mean.weight;
  const float clumping = mean.radius / mean.weight;
  const float found = std::min(1.12F * small_deviation, 1.04F * deviation);
  const bool explains_it = known_noise && found < 1.5F * *known_noise;

  Verdict verdict{.evidence = {std::max(0.0F, largest_doubt - (2 * unevenness + growth / 2)), clumping}};
  const float spacing = spacing_from(radius, large_fit, known_noise.value_or(found));
  const bool is_clean = !known_noise && found < clean_below * spacing;
  const bool is_thick = (known_noise ? *known_noise / radius : thickness) > 0.15F;
  const bool may_be_double = !is_clean && mean.bell < (thickness > 0.15F ? 1.4F : 1.25F) * mean.weight;
  verdict.is_undecided = may_be_double || (is_thick && (explains_it || verdict.evidence.doubt() < 1.0F));
  if (is_thick) return verdict;
  const bool is_apart = own.density * radius * radius < 0.16F;
  const float strength = explains_it ? 1 : ramp(growth + unevenness + 4 * thickness, 1.17F, 1.04F);
  if (is_apart || strength == 0) return verdict;
  const float noise = known_noise.value_or(found);
  const float calm = std::max(ramp(growth, 0.14F, 0.09F), ramp(thickness, 0.145F, 0.125F));
  verdict.treatment = {noise, spacing, is_clean ? 0 : strength, calm};
  verdict.evidence.is_treated = 1;
  verdict.evidence.precision = 1 / (found * found);
  return verdict;
}

}  // namespace

NearFindings look_near(Scene& scene, const Search& search, std::optional<float> known_noise) {
  const auto positions = scene.positions();
  const auto fits = Column<NearFits>::create();
  scene.enqueue(search.pass({positions}, {}, {fits}, [=](const Batch& batch) {
    fit_twice(batch, {search, batch}, batch.in(positions), batch.out(fits));
  }));

  const auto means = Column<NearFits>::create();
  scene.enqueue(search.pass({fits}, {}, {means}, [=](const Batch& batch) {
    const NearFits* fit = batch.in(fits);
    NearFits* mean = batch.out(means);
    for (std::uint32_t i = batch.first(); i < batch.last(); ++i)
      mean[i] = first_mean(fit, i, batch.neighbors(i));
  }));

  const NearFindings result{Column<Treatment>::create(), Column<Evidence>::create(),
                            Column<std::uint8_t>::create()};
  const auto decide = [=](const Batch& batch) {
    const NearFits* fit = batch.in(fits);
    const NearFits* mean = batch.in(means);
    Treatment* treatment = batch.out(result.treatments);
    Evidence* evidence = batch.out(result.evidence);
    std::uint8_t* undecided = batch.out(result.undecided);
    for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
      const Verdict verdict =
          fit[i].weight > 0 ? judge(mean_around(mean, i, pooled(batch.neighbors(i))), fit[i], known_noise)
                            : Verdict{};
      treatment[i] = verdict.treatment;
      evidence[i] = verdict.evidence;
      undecided[i] = verdict.is_undecided ? 1 : 0;
    }
  };
  scene.enqueue(search.pass({means}, {fits}, {result.treatments, result.evidence, result.undecided}, decide));
  return result;
}

}  // namespace pointsweep
