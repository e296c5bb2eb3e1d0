#include "operators/resampling/thinning/selection.h"

#include <algorithm>

namespace pointsweep::thinning {
namespace {

/// A point does not leave in the same round as one of so many of its nearest neighbours.
constexpr std::uint32_t exclusive_neighbors = 6;
constexpr int contest_steps = 4;
/// A round removes at least one in so many of the points that it could, which bounds the number of rounds.
constexpr std::uint64_t least_uptake = 4;

/// A standing whose ties are broken too.
struct Rank {
  Standing standing;
  std::uint64_t index;

  friend bool operator<(const Rank& a, const Rank& b) {
    return a.standing != b.standing ? a.standing < b.standing : a.index < b.index;
  }
};

/// Queues a column of standings that is `lost` for all points but those that repeat an earlier one.
Column<Standing> find_duplicates(Cloud& cloud) {
  const auto column = Column<Standing>::create();
  const auto compute = [column](const Batch& batch) {
    const Vec3* positions = batch.in(anchor_column);
    const std::uint64_t* indices = batch.in(index_column);
    Standing* standings = batch.out(column);
    for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
      const bool repeats = is_duplicate(positions, indices, i, batch.neighbors(i).front());
      standings[i] = repeats ? standing_of(0, indices[i], 0) : lost;
    }
  };
  cloud.enqueue({Neighborhood{1}, {anchor_column, index_column}, {}, {column}, compute});
  return column;
}

Column<Standing> enter_all(Subset& subset, Column<Deviation> measured, const Parameters& parameters,
                           const std::shared_ptr<StandingCounts>& counts) {
  const auto column = Column<Standing>::create();
  const bool has_tolerance = parameters.tolerance < infinity;
  const auto compute = [=, keys = subset.keys, round = ++subset.rounds](const Batch& batch) {
    const Deviation* deviations = batch.in(measured);
    const double* key_points = keys.in(batch);
    const auto is_needed = [&](std::uint32_t i) { return deviations[i].error > parameters.tolerance; };
    const std::uint64_t* indices = batch.in(index_column);
    Standing* standings = batch.out(column);
    for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
      const bool must_stay =
          KeyPoints::is_set(key_points, i) ||
          (has_tolerance && (is_needed(i) || std::ranges::any_of(batch.neighbors(i), is_needed)));
      standings[i] =
          must_stay ? lost : standing_of(deviations[i].significance(parameters.evenness), indices[i], round);
    }
    counts->add({standings + batch.first(), batch.size()});
  };
  Pass pass{.reads_own = subset.keys.columns({index_column}), .writes = {column}, .compute = compute};
  if (has_tolerance) pass.neighborhood = Neighborhood{supported_neighbors};
  (has_tolerance ? pass.reads : pass.reads_own).push_back(measured);
  subset.cloud().enqueue(std::move(pass));
  return column;
}

/// Queues a column with the standings of the winners, and `lost` for the rest. Lists of neighbours are not
/// symmetric, so a winner withdraws if its nearest neighbour has won too.
Column<Standing> find_removable(Cloud& cloud, Column<Standing> entered, Column<Standing> contest) {
  const auto column = Column<Standing>::create();
  const auto compute = [=](const Batch& batch) {
    const Standing* standings = batch.in(entered);
    const Standing* outcomes = batch.in(contest);
    Standing* removable = batch.out(column);
    for (std::uint32_t i = batch.first(); i < batch.last(); ++i)
      removable[i] = outcomes[i] == won && outcomes[batch.neighbors(i).front()] != won ? standings[i] : lost;
  };
  cloud.enqueue({Neighborhood{1}, {contest}, {entered}, {column}, compute});
  return column;
}

/// Flushes, and leaves the ranks of the removable points in `ranks`.
void collect(Subset& subset, Column<Standing> removable, ExternalSorter<Rank>& ranks, Columns keep) {
  const auto compute = [&](const Batch& batch) {
    const Standing* standings = batch.in(removable);
    const std::uint64_t* indices = batch.in(index_column);
    Outbox outbox(ranks);
    for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
      if (standings[i] != lost) outbox.add({standings[i], indices[i]});
    }
    outbox.flush();
  };
  subset.cloud().enqueue({.reads_own = {removable, index_column}, .compute = compute});
  keep.push_back(removable);
  subset.flush(keep);
}

/// Takes all ranks up to `bound`, but `least` to `most` of them.
Cut take(ExternalSorter<Rank>& ranks, Standing bound, std::uint64_t least, std::uint64_t most) {
  Cut cut;
  for (const Rank* next = ranks.peek(); cut.removed < most && next != nullptr; next = ranks.peek()) {
    if (cut.removed >= least && next->standing > bound) break;
    cut = {next->standing, next->index, cut.removed + 1};
    ranks.pop();
  }
  return cut;
}

}  // namespace

void remove_duplicates(Subset& subset, std::uint64_t target) {
  if (subset.size() <= target) return;
  const Column<Standing> duplicates = find_duplicates(subset.cloud());
  Cut cut;
  {
    ExternalSorter<Rank> ranks(subset.runtime, sorter_share(subset.runtime));
    collect(subset, duplicates, ranks, {});
    cut = take(ranks, lost, 0, subset.size() - target);
  }
  if (cut.removed > 0) subset.retain(apply_cut(subset.cloud(), duplicates, cut), {});
}

Nomination nominate(Subset& subset, Column<Deviation> deviations, const Parameters& parameters) {
  const auto counts = std::make_shared<StandingCounts>();
  const Column<Standing> entered = enter_all(subset, deviations, parameters, counts);
  const Column<Standing> outcomes = hold_contest(subset.cloud(), entered, exclusive_neighbors, contest_steps);
  return {outcomes, find_removable(subset.cloud(), entered, outcomes), counts};
}

std::optional<Cut> find_cut(Subset& subset, const Nomination& nomination, std::uint64_t target,
                            const Columns& keep) {
  ExternalSorter<Rank> ranks(subset.runtime, sorter_share(subset.runtime));
  collect(subset, nomination.prices, ranks, keep);
  if (nomination.standings->entrants() == 0) return std::nullopt;

  // Removals raise the significances around them, so one-by-one thinning would get at least as far as
  // the significance that `surplus` points have now.
  const std::uint64_t surplus = subset.size() - target;
  const std::uint64_t least = ranks.size() / least_uptake + 1;
  return take(ranks, nomination.standings->bound(surplus) | tie_mask, least, surplus);
}

Column<std::uint8_t> apply_cut(Cloud& cloud, Column<Standing> prices, const Cut& cut) {
  const auto column = Column<std::uint8_t>::create();
  const auto compute = [=](const Batch& batch) {
    const Standing* standings = batch.in(prices);
    const std::uint64_t* indices = batch.in(index_column);
    std::uint8_t* stays = batch.out(column);
    for (std::uint32_t i = batch.first(); i < batch.last(); ++i)
      stays[i] = Rank{cut.price, cut.index} < Rank{standings[i], indices[i]} ? 1 : 0;
  };
  cloud.enqueue({{}, {}, {prices, index_column}, {column}, compute});
  return column;
}

}  // namespace pointsweep::thinning
