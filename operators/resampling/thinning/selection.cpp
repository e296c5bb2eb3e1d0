#include "operators/resampling/thinning/selection.h"

#include <algorithm>
#include <bit>
#include <mutex>

#include "core/base/hash.h"

namespace pointsweep::thinning {
namespace {

/// A point does not leave in the same round as one of so many of its nearest neighbours.
constexpr std::uint32_t exclusive_neighbors = 4;
constexpr int selection_passes = 4;
/// A round removes at least one in so many of the points that it could, which bounds the number of rounds.
constexpr std::uint64_t least_uptake = 4;

/// Significances are compared in grades: a float's exponent and first bits, in steps of 3 to 6%. Were
/// they exact, a smooth trend across a scan would have few local minima, and a round would remove few.
constexpr unsigned grade_shift = 19;
constexpr std::uint32_t grades = 1U << (31 - grade_shift);

std::uint32_t grade_of(float significance) {
  return std::bit_cast<std::uint32_t>(std::abs(significance)) >> grade_shift;
}

/// The order of removal. Ties go by a hash, so that they do not follow the order of the input.
struct Rank {
  std::uint32_t grade;
  std::uint64_t tie;

  friend bool operator<(const Rank& a, const Rank& b) {
    return a.grade != b.grade ? a.grade < b.grade : a.tie < b.tie;
  }
};

enum class State : std::uint8_t { open, chosen, blocked };

struct Contest {
  Column<Rank> ranks = Column<Rank>::create();
  Column<State> states = Column<State>::create();
};

/// How many points have each grade.
class Histogram {
 public:
  /// Thread-safe.
  void add(std::span<const Rank> ranks) {
    const std::scoped_lock lock(mutex_);
    for (const Rank& rank : ranks) ++counts_[rank.grade];
  }

  /// The least grade that `count` points, or else all, do not exceed.
  std::uint32_t bound(std::uint64_t count) const {
    std::uint32_t grade = 0;
    for (std::uint64_t sum = counts_[0]; sum < count && grade + 1 < grades;) sum += counts_[++grade];
    return grade;
  }

 private:
  std::mutex mutex_;
  std::vector<std::uint64_t> counts_ = std::vector<std::uint64_t>(grades);
};

Contest enter_duplicates(Cloud& cloud) {
  const Contest contest;
  const auto compute = [contest](const Batch& batch) {
    const Vec3* positions = batch.in(anchor_column);
    const std::uint64_t* indices = batch.in(index_column);
    Rank* ranks = batch.out(contest.ranks);
    State* states = batch.out(contest.states);
    for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
      const std::uint32_t nearest = batch.neighbors(i).front();
      const bool repeats =
          squared_distance(positions[nearest], positions[i]) == 0 && indices[nearest] < indices[i];
      ranks[i] = {0, scramble(indices[i])};
      states[i] = repeats ? State::chosen : State::blocked;
    }
  };
  cloud.enqueue(
      {Neighborhood{1}, {anchor_column, index_column}, {}, {contest.ranks, contest.states}, compute});
  return contest;
}

Contest enter_all(Subset& subset, Column<Deviation> column, const Parameters& parameters,
                  Histogram& histogram) {
  const Contest contest;
  const auto compute = [=, &histogram, keys = subset.keys](const Batch& batch) {
    const Deviation* deviations = batch.in(column);
    const double* key_points = keys.in(batch);
    const auto is_needed = [&](std::uint32_t i) { return deviations[i].error > parameters.tolerance; };
    const std::uint64_t* indices = batch.in(index_column);
    Rank* ranks = batch.out(contest.ranks);
    State* states = batch.out(contest.states);
    for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
      ranks[i] = {grade_of(deviations[i].significance(parameters.evenness)), scramble(indices[i])};
      states[i] =
          is_needed(i) || std::ranges::any_of(batch.neighbors(i), is_needed) ? State::blocked : State::open;
      if (KeyPoints::is_set(key_points, i)) {
        ranks[i].grade = grades - 1;
        states[i] = State::blocked;
      }
    }
    histogram.add({ranks + batch.first(), batch.size()});
  };
  subset.cloud->enqueue({Neighborhood{supported_neighbors},
                         {column},
                         subset.keys.columns({index_column}),
                         {contest.ranks, contest.states},
                         compute});
  return contest;
}

/// One step towards the independent set that taking points by rank would give. Lists of neighbours are
/// not symmetric, so the last step withdraws each point whose nearest neighbour is chosen too.
void advance(Cloud& cloud, Contest& contest, bool is_last) {
  const Contest before = contest;
  contest.states = Column<State>::create();
  const auto compute = [before, after = contest.states, is_last](const Batch& batch) {
    const Rank* ranks = batch.in(before.ranks);
    const State* states = batch.in(before.states);
    const auto decide = [&](std::uint32_t i) {
      if (is_last) return states[batch.neighbors(i).front()] == State::chosen ? State::blocked : states[i];
      if (states[i] != State::open) return states[i];
      bool waits = false;
      for (const std::uint32_t n : batch.neighbors(i)) {
        if (states[n] == State::chosen) return State::blocked;
        waits = waits || (states[n] == State::open && ranks[n] < ranks[i]);
      }
      return waits ? State::open : State::chosen;
    };
    State* decided = batch.out(after);
    for (std::uint32_t i = batch.first(); i < batch.last(); ++i) decided[i] = decide(i);
  };
  cloud.enqueue(
      {Neighborhood{exclusive_neighbors}, {before.ranks, before.states}, {}, {contest.states}, compute});
}

/// Flushes, and leaves the ranks of the chosen points in `chosen`.
void collect(Subset& subset, const Contest& contest, ExternalSorter<Rank>& chosen, Columns keep) {
  const auto compute = [&](const Batch& batch) {
    const Rank* ranks = batch.in(contest.ranks);
    const State* states = batch.in(contest.states);
    Outbox outbox(chosen);
    for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
      if (states[i] == State::chosen) outbox.add(ranks[i]);
    }
    outbox.flush();
  };
  subset.cloud->enqueue({.reads_own = {contest.ranks, contest.states}, .compute = compute});
  keep.insert(keep.end(), {contest.ranks, contest.states});
  subset.cloud->flush(subset.columns(keep));
}

/// The last rank to take: all up to the grade `bound`, but `least` to `most` of them.
Rank find_cut(ExternalSorter<Rank>& chosen, std::uint32_t bound, std::uint64_t least, std::uint64_t most) {
  Rank cut{};
  for (std::uint64_t taken = 0; taken < most && chosen.peek() != nullptr; ++taken, chosen.pop()) {
    if (taken >= least && chosen.peek()->grade > bound) break;
    cut = *chosen.peek();
  }
  return cut;
}

Column<std::uint8_t> apply_cut(Cloud& cloud, const Contest& contest, const Rank& cut) {
  const auto column = Column<std::uint8_t>::create();
  const auto compute = [=](const Batch& batch) {
    const Rank* ranks = batch.in(contest.ranks);
    const State* states = batch.in(contest.states);
    std::uint8_t* stays = batch.out(column);
    for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
      stays[i] = states[i] != State::chosen || cut < ranks[i] ? 1 : 0;
    }
  };
  cloud.enqueue({{}, {}, {contest.ranks, contest.states}, {column}, compute});
  return column;
}

}  // namespace

void remove_duplicates(Subset& subset, std::uint64_t target) {
  if (subset.size() <= target) return;
  const Contest contest = enter_duplicates(*subset.cloud);
  Rank cut{};
  {
    ExternalSorter<Rank> chosen(subset.runtime, sorter_share(subset.runtime));
    collect(subset, contest, chosen, {});
    if (chosen.size() == 0) return;
    cut = find_cut(chosen, 0, 0, subset.size() - target);
  }
  subset.retain(apply_cut(*subset.cloud, contest, cut), {});
}

std::optional<Column<std::uint8_t>> choose_survivors(Subset& subset, Column<Deviation> deviations,
                                                     const Parameters& parameters, std::uint64_t target,
                                                     const Columns& keep) {
  Histogram histogram;
  Contest contest = enter_all(subset, deviations, parameters, histogram);
  for (int pass = 0; pass <= selection_passes; ++pass)
    advance(*subset.cloud, contest, pass == selection_passes);
  ExternalSorter<Rank> chosen(subset.runtime, sorter_share(subset.runtime));
  collect(subset, contest, chosen, keep);
  if (chosen.size() == 0) return std::nullopt;

  // Removals raise the significances around them, so one-by-one thinning would get at least as far as
  // the significance that `surplus` points have now.
  const std::uint64_t surplus = subset.size() - target;
  const Rank cut = find_cut(chosen, histogram.bound(surplus), chosen.size() / least_uptake + 1, surplus);
  return apply_cut(*subset.cloud, contest, cut);
}

}  // namespace pointsweep::thinning
