#include "operators/denoising/wide_look.h"

#include "operators/denoising/pooling.h"

namespace pointsweep {
namespace {

/// One size of fit. Points that fill a volume have a thickness of 0.32 to 0.39, rising with the size.
struct Rung {
  std::uint32_t neighbors;
  float thickest;  ///< Of a fit that reaches through the sheet.
};
constexpr std::array<Rung, 5> rungs{{{15, 0.28F}, {31, 0.3F}, {63, 0.31F}, {127, 0.31F}, {255, 1}}};
constexpr std::size_t first_bell_rung = 3;
constexpr std::size_t sampling_stride = 4;

/// The fits at a point, or their mean around it. A point without them adds 0 to all but `evidence`.
struct WideFits {
  Evidence evidence;
  float weight;
  std::array<float, rungs.size()> precision;
  std::array<float, rungs.size()> thinness;
  std::array<float, rungs.size() - first_bell_rung> bell;
  float density;       ///< Of the largest fit, like all that follow.
  float centrality;    ///< Near 1 for a point in the middle of its neighbours.
  float central_bulk;  ///< That, times the least eigenvalue over the largest.
  float central_fold;  ///< And times the least over the middle one.
  float central_skew;  ///< And times the skew.
};

/// A small cloud has fewer neighbours than the upper rungs ask for; they then repeat the fit of all.
void climb(const Batch& batch, const QueryLists& lists, const Vec3* positions, const Evidence* evidence,
           WideFits* fits) {
  for (std::uint32_t i = batch.first(); i < batch.last(); ++i) fits[i] = {.evidence = evidence[i]};
  for (std::size_t rung = 0; rung < rungs.size(); ++rung) {
    const auto length = [&](std::uint32_t i) {
      return std::min(rungs[rung].neighbors, static_cast<std::uint32_t>(lists[i].size()));
    };
    for_each_sheet_fit(
        batch, positions, length, [&](std::uint32_t i, const SheetFit& fit, const PlaneFit& plane) {
          WideFits& own = fits[i];
          own.precision[rung] = fit.precision();
          own.thinness[rung] = fit.thinness();
          if (rung >= first_bell_rung) own.bell[rung - first_bell_rung] = fit.bell;
          if (rung + 1 < rungs.size()) return;
          own.weight = 1;
          own.density = fit.density();
          const auto offset = static_cast<float>(dot(plane.mean, plane.mean) / plane.squared_radius);
          own.centrality = std::exp(-std::min(offset / (0.12F * 0.12F), 20.0F));
          own.central_bulk = own.centrality * static_cast<float>(plane.eigenvalues[0] / plane.eigenvalues[2]);
          own.central_skew = own.centrality * fit.skew;
          own.central_fold = own.centrality * static_cast<float>(plane.eigenvalues[0] / plane.eigenvalues[1]);
        });
  }
  for (WideFits& fit : std::span(fits + batch.first(), batch.size())) {
    if (std::ranges::min(fit.precision) == 0) fit = {.evidence = fit.evidence};
  }
}

/// The least of the estimates of the rungs that reach through the sheet, pooled with those of the near look.
float noise_of(const WideFits& mean) {
  float noise = std::numeric_limits<float>::infinity();
  for (std::size_t rung = 0; rung < rungs.size(); ++rung) {
    const float thickness = pooled_length(mean.thinness[rung], mean.weight);
    if (thickness > rungs[rung].thickest) continue;
    const float chance = rung == 0 ? 1.1F : 1;  // The mean of inverse squares of few residuals runs high.
    noise = std::min(noise, chance * uncut(pooled_length(mean.precision[rung], mean.weight), thickness));
  }
  return pooled_length(mean.weight / (noise * noise) + mean.evidence.precision,
                       mean.weight + mean.evidence.is_treated);
}

struct Opinion {
  Treatment treatment;
  float assent = 0;      ///< From 0 to 1: whether the surroundings look like noise at all.
  float flattening = 0;  ///< By how much the bell is below that of a single sheet as thick.
  float merging = 0;     ///< From 0 to 1: whether the noise is heavy enough to hide a second sheet.
};

/// Two equal sheets at ±a, of variance s² each, have a bell of 2 - 2 (a² / (a² + s²))². Returns how sure it
/// is that there are two, and corrects `treatment` for them.
float part_sheets(const WideFits& mean, Treatment& treatment) {
  const auto flattest = std::ranges::min_element(mean.bell);
  const float bell = *flattest / mean.weight;
  if (bell >= 1.1F) return 0;
  const auto rung = first_bell_rung + static_cast<std::size_t>(flattest - mean.bell.begin());
  const float deviation = pooled_length(mean.precision[rung], mean.weight);
  const float between = std::sqrt(1 - bell / 2);
  treatment = {.noise = std::min(treatment.noise, deviation * std::sqrt(1 - between)),
               .spacing = treatment.spacing * std::numbers::sqrt2_v<float>,
               .gap = 2 * deviation * std::sqrt(between)};
  return ramp(bell, 0.9F, 0.7F);
}

Opinion judge(const WideFits& mean, const WideFits& own, std::size_t neighbors,
              std::optional<float> known_noise) {
  const auto thickness = [&](std::size_t rung) { return pooled_length(mean.thinness[rung], mean.weight); };
  const float radius = pooled_length(mean.density, mean.weight);
  const float found = noise_of(mean);
  const float widest = uncut(pooled_length(mean.precision.back(), mean.weight), thickness(rungs.size() - 1));
  // A flat sheet's least eigenvalue is what its thickness accounts for. A bent one's is more.
  const float bend = mean.central_fold / mean.centrality * mean.thinness.back() / mean.weight;
  const float flatness =
      std::max(ramp(bend, 6.2F, 5.4F) * ramp(thickness(3), 0.35F, 0.32F), ramp(thickness(3), 0.22F, 0.18F));
  Treatment treatment{.noise = found,
                      .spacing = spacing_from(radius, neighbors, known_noise.value_or(found)),
                      .calm = flatness * ramp(widest / found, 1.35F, 1.1F)};
  const float is_double = part_sheets(mean, treatment);
  treatment.noise = known_noise.value_or(treatment.noise * 1.08F);

  // Heavy noise wipes out all small structure. It also thins out into tails, which a filled volume lacks.
  const float is_explained = known_noise && found < 1.5F * *known_noise ? 1 : 0;
  const float assent = std::max({ramp(mean.evidence.doubt(), 0.69F, 0.64F), is_double, is_explained});
  const float bulk = mean.central_bulk / mean.centrality - 3 * mean.evidence.clumping +
                     0.3F * std::max(0.0F, 1.45F - mean.bell.back() / mean.weight);
  // A crown is thick at every size, begins abruptly where the pulses enter it, and fades on the other side.
  const float crown = (mean.central_fold + 1.2F * mean.central_skew) / mean.centrality -
                      mean.bell.back() / mean.weight + 1.4F;
  const float hollowness =
      ramp(bulk, 0.47F, 0.41F) * std::max(ramp(crown, 1.08F, 1), ramp(thickness(1), 0.32F, 0.3F));
  treatment.strength = assent * std::max({hollowness, is_double, is_explained});
  const bool is_apart = own.density * radius * radius < 0.2F;
  const bool is_clean = !known_noise && treatment.noise < clean_below * treatment.spacing;
  const bool is_done = own.evidence.is_treated > 0 && treatment.gap == 0;
  const bool is_treated = treatment.strength > 0 && !is_clean && !is_apart && !is_done;
  const float is_plain = ramp(treatment.calm, 0.2F, 0.6F) * ramp(thickness(4), 0.29F, 0.26F);
  // The ball flattens a single sheet's bell too, by cutting its tails.
  const float single_bell = 2 - 3.4F * mean.weight / mean.thinness.back();
  return {is_treated ? treatment : Treatment{}, assent, single_bell - mean.bell.back() / mean.weight,
          ramp(thickness(1), 0.29F, 0.315F) * (1 - is_plain)};
}

/// A third hop. An island of assent in foliage is chance. Where sheets fold or meet, the noise seems larger
/// and the spacing smaller than they are, so each point takes those of its mildest neighbour.
Treatment temper(const Opinion* opinions, std::uint32_t point, std::span<const std::uint32_t> neighbors,
                 bool is_noise_known) {
  const Opinion& own = opinions[point];
  Treatment result = own.treatment;
  if (result.noise == 0) return result;
  float assent = 0;
  float flattening = 0;
  float count = 0;
  for (std::size_t rank = 0; rank < neighbors.size(); rank += sampling_stride, ++count) {
    const Opinion& opinion = opinions[neighbors[rank]];
    assent += opinion.assent;
    flattening += opinion.flattening;
    const Treatment& other = opinion.treatment;
    if (other.noise == 0 || other.gap > 0 || result.gap > 0) continue;
    if (other.noise * result.spacing >= result.noise * other.spacing) continue;
    result.noise = other.noise;
    result.spacing = other.spacing;
  }
  result.strength *= ramp(assent / count, 0.7F, 0.92F);
  if (result.strength == 0) return {};
  if (result.gap > 0) return result;

  // Of two sheets that noise has merged, each has half of the points, and their distance is no noise.
  const float doubling = own.merging * ramp(flattening / count, 0.06F, 0.21F);
  if (!is_noise_known) result.noise *= 1 - 0.36F * doubling;
  result.spacing *= std::sqrt(1 + doubling);
  result.calm *= ramp(doubling, 0.5F, 0);
  return result;
}

}  // namespace

Column<Treatment> look_wide(Scene& scene, const Search& search, Column<Evidence> evidence,
                            std::optional<float> known_noise) {
  const auto positions = scene.positions();
  const auto fits = Column<WideFits>::create();
  scene.enqueue(search.pass({positions}, {evidence}, {fits}, [=](const Batch& batch) {
    climb(batch, {search, batch}, batch.in(positions), batch.in(evidence), batch.out(fits));
  }));

  const auto means = Column<WideFits>::create();
  scene.enqueue(search.pass({fits}, {}, {means}, [=](const Batch& batch) {
    const QueryLists lists(search, batch);
    const WideFits* fit = batch.in(fits);
    WideFits* mean = batch.out(means);
    for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
      mean[i] = fit[i].weight > 0 ? mean_around(fit, i, lists[i], sampling_stride) : fit[i];
    }
  }));

  const auto opinions = Column<Opinion>::create();
  scene.enqueue(search.pass({means}, {fits}, {opinions}, [=](const Batch& batch) {
    const WideFits* fit = batch.in(fits);
    const WideFits* mean = batch.in(means);
    Opinion* opinion = batch.out(opinions);
    for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
      const auto list = batch.neighbors(i);
      opinion[i] = fit[i].weight > 0
                       ? judge(mean_around(mean, i, list, sampling_stride), fit[i], list.size(), known_noise)
                       : Opinion{.assent = fit[i].evidence.is_treated};
    }
  }));

  const auto treatments = Column<Treatment>::create();
  scene.enqueue(search.pass({opinions}, {}, {treatments}, [=](const Batch& batch) {
    const Opinion* opinion = batch.in(opinions);
    Treatment* treatment = batch.out(treatments);
    for (std::uint32_t i = batch.first(); i < batch.last(); ++i)
      treatment[i] = temper(opinion, i, batch.neighbors(i), known_noise.has_value());
  }));
  return treatments;
}

}  // namespace pointsweep
