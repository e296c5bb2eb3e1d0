#include "operators/resampling/thinning/contest.h"

#include <numeric>

namespace pointsweep::thinning {

void StandingCounts::add(std::span<const Standing> standings) {
  const std::scoped_lock lock(mutex_);
  for (const Standing standing : standings) ++counts_[standing >> class_shift];
}

std::uint64_t StandingCounts::up_to(Standing last) const {
  return std::accumulate(counts_.begin(), counts_.begin() + (last >> class_shift) + 1, std::uint64_t{0});
}

Standing StandingCounts::bound(std::uint64_t count) const {
  Standing next = 1;
  for (std::uint64_t sum = counts_[0]; next + 1 < counts_.size() && sum + counts_[next] <= count;)
    sum += counts_[next++];
  return (next << class_shift) - 1;
}

Column<Standing> hold_contest(Cloud& cloud, Column<Standing> standings, std::uint32_t rivals, int steps) {
  for (int step = 0; step < steps; ++step) {
    const auto next = Column<Standing>::create();
    const auto compute = [standings, next](const Batch& batch) {
      const Standing* before = batch.in(standings);
      Standing* after = batch.out(next);
      for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
        Standing first = lost;
        for (const std::uint32_t n : batch.neighbors(i)) first = std::min(first, before[n]);
        // In masks, since no branch here could be predicted.
        const Standing own = before[i];
        const Standing loses = -static_cast<Standing>(first == won) & -static_cast<Standing>(own != won);
        const Standing waits = -static_cast<Standing>(first < own) | -static_cast<Standing>(own == lost);
        after[i] = (own & waits) | loses;
      }
    };
    cloud.enqueue({Neighborhood{rivals}, {standings}, {}, {next}, compute});
    standings = next;
  }
  return standings;
}

}  // namespace pointsweep::thinning
