#include "operators/resampling/thinning/culling.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <optional>

#include "operators/resampling/thinning/deviations.h"

namespace pointsweep::thinning {
namespace {

/// Coarse rounds start from more than the first of these multiples of the target, and leave the second.
constexpr double coarse_from = 4;
constexpr double coarse_until = 3;
/// A coarse round that removes less than one point in so many is the last.
constexpr std::uint64_t least_coarse_yield = 8;
/// In a coarse round, a point may go if one of so many of its nearest neighbours is sure to stay.
constexpr std::uint32_t guardians = 4;
constexpr int coarse_steps = 3;

constexpr std::uint32_t possible_heirs = 8;
/// A row of witnesses has so many places for each point of an average test set, up to a limit.
constexpr double places_per_test_point = 1.8;
constexpr double most_places = 12;

double ratio(std::uint64_t a, std::uint64_t b) {
  return static_cast<double>(a) / static_cast<double>(b);
}

/// Queues each point's claim to stay. Key points and the first of coincident ones have won, and duplicates
/// lost.
Column<Standing> enter_claims(Subset& subset, Column<Deviation> measured, float evenness,
                              StandingCounts& counts) {
  const auto column = Column<Standing>::create();
  const auto compute = [=, &counts, keys = subset.keys, round = subset.rounds](const Batch& batch) {
    const Vec3* positions = batch.in(anchor_column);
    const std::uint64_t* indices = batch.in(index_column);
    const Deviation* deviations = batch.in(measured);
    const double* key_points = keys.in(batch);
    Standing* claims = batch.out(column);
    for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
      const Standing standing = standing_of(deviations[i].significance(evenness), indices[i], round);
      claims[i] = KeyPoints::is_set(key_points, i) ? lost : standing;
    }
    counts.add({claims + batch.first(), batch.size()});
    for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
      const std::uint32_t nearest = batch.neighbors(i).front();
      claims[i] = ~claims[i];
      if (squared_distance(positions[nearest], positions[i]) == 0)
        claims[i] = is_duplicate(positions, indices, i, nearest) ? lost : won;
    }
  };
  subset.cloud().enqueue(
      {Neighborhood{1}, {anchor_column, index_column}, subset.keys.columns({measured}), {column}, compute});
  return column;
}

/// Queues the prices of the points that have a winner for a guardian: their significances, scaled up to the
/// gap that is left if only the guardian stays. Duplicates have `won`, and the rest `lost`.
Column<Standing> price_guarded(Subset& subset, Column<Deviation> measured, Column<Standing> claims,
                               Column<Standing> outcomes, float evenness, StandingCounts& counts) {
  const auto column = Column<Standing>::create();
  const auto compute = [=, &counts, round = subset.rounds](const Batch& batch) {
    const Vec3* positions = batch.in(anchor_column);
    const std::uint64_t* indices = batch.in(index_column);
    const Deviation* deviations = batch.in(measured);
    const Standing* claim = batch.in(claims);
    const Standing* outcome = batch.in(outcomes);
    Standing* prices = batch.out(column);
    for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
      // In masks, since no branch here could be predicted.
      const auto neighbors = batch.neighbors(i);
      unsigned winners = 0;
      for (std::size_t n = 0; n < neighbors.size(); ++n)
        winners |= (outcome[neighbors[n]] == won ? 1U : 0U) << n;
      const std::uint32_t guardian = neighbors[std::countr_zero(winners | 1U << (neighbors.size() - 1))];
      const float gap = std::sqrt(static_cast<float>(squared_distance(positions[guardian], positions[i])));
      const float cost = deviations[i].significance(evenness) * std::max(1.0F, gap / deviations[i].gap);
      const Standing stays = -static_cast<Standing>(winners == 0) | -static_cast<Standing>(outcome[i] == won);
      prices[i] = claim[i] == lost ? won : standing_of(cost, indices[i], round) | stays;
    }
    counts.add({prices + batch.first(), batch.size()});
  };
  subset.cloud().enqueue({Neighborhood{guardians},
                          {anchor_column, outcomes},
                          {measured, claims, index_column},
                          {column},
                          compute});
  return column;
}

}  // namespace

bool Culling::start(std::uint64_t target) {
  return ratio(subset_.size(), target) > coarse_from && coarse_round(target);
}

void Culling::thin_to(std::uint64_t target) {
  while (is_coarse_ && start(target)) continue;
  while (subset_.size() > target && fine_round(target)) continue;
  is_coarse_ = true;
}

Column<Deviation> Culling::measure() {
  const auto column = Column<Deviation>::create();
  const auto compute = [column, witnesses = witnesses_](const Batch& batch) {
    pooled_deviations(batch, witnesses, {batch.out(column) + batch.first(), batch.size()});
  };
  subset_.cloud().enqueue({Neighborhood{parameters_.k}, {anchor_column}, columns(), {column}, compute});
  return column;
}

/// False, with nothing removed, if the duplicates alone would pass the target.
bool Culling::coarse_round(std::uint64_t target) {
  ++subset_.rounds;
  StandingCounts significances;
  StandingCounts costs;
  const Column<Deviation> deviations = measure();
  const Column<Standing> claims = enter_claims(subset_, deviations, parameters_.evenness, significances);
  const Column<Standing> outcomes = hold_contest(subset_.cloud(), claims, guardians, coarse_steps);
  const Column<Standing> prices =
      price_guarded(subset_, deviations, claims, outcomes, parameters_.evenness, costs);
  Wills wills(subset_.runtime, subset_.cloud(), witnesses_, prices, outcomes, Wills::Heirs::winners,
              witnesses_.places() == 0 ? guardians : possible_heirs);
  subset_.flush(witnesses_.columns({prices}));

  // One-by-one thinning would get at least as far as the significance that `target` points exceed now.
  const std::uint64_t size = subset_.size();
  const auto spared = static_cast<std::uint64_t>(coarse_until * static_cast<double>(target));
  Cut cut{.price = std::min(significances.bound(size - target), costs.bound(size - spared))};
  cut.removed = costs.up_to(cut.price);
  is_coarse_ = cut.removed > size / least_coarse_yield;
  if (cut.removed > size - target) return false;
  if (cut.removed > 0) remove(prices, cut, wills);
  return true;
}

/// False if no point can go.
bool Culling::fine_round(std::uint64_t target) {
  const Nomination nomination = nominate(subset_, measure(), parameters_);
  Wills wills(subset_.runtime, subset_.cloud(), witnesses_, nomination.prices, nomination.outcomes,
              Wills::Heirs::others, possible_heirs);
  const std::optional<Cut> cut = find_cut(subset_, nomination, target, columns());
  if (cut && cut->removed > 0) remove(nomination.prices, *cut, wills);
  return cut.has_value();
}

void Culling::remove(Column<Standing> prices, const Cut& cut, Wills& wills) {
  const double test_points = ratio(first_size_, subset_.size() - cut.removed) - 1;
  const double places = std::clamp(std::ceil(places_per_test_point * test_points), 1.0, most_places);
  witnesses_ = wills.execute(cut.price, static_cast<std::size_t>(places));
  subset_.retain(apply_cut(subset_.cloud(), prices, cut), columns());
}

}  // namespace pointsweep::thinning
