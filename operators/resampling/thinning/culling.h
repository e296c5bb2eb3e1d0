#pragma once

#include <cstdint>

#include "operators/resampling/thinning/selection.h"
#include "operators/resampling/thinning/witnesses.h"

namespace pointsweep::thinning {

/// Thins to counts by the distance to local surfaces, with one search in each round. While many times the
/// count are left, a coarse round chooses the points that stay, and removes most others. Fine rounds choose
/// those that go.
class Culling {
 public:
  Culling(Subset& subset, const Parameters& parameters)
      : subset_(subset), parameters_(parameters), first_size_(subset.size()) {}

  /// Makes a first coarse round, if `target` is far enough away. True if that has removed all duplicates;
  /// otherwise nothing is removed.
  bool start(std::uint64_t target);
  /// Until exactly `target` (1 or more) points are left, or only key points. There must be no duplicates.
  void thin_to(std::uint64_t target);
  /// The columns that it needs from round to round.
  Columns columns() const { return witnesses_.columns(); }

 private:
  Column<Deviation> measure();
  bool coarse_round(std::uint64_t target);
  bool fine_round(std::uint64_t target);
  void remove(Column<Standing> prices, const Cut& cut, Wills& wills);

  Subset& subset_;
  Parameters parameters_;
  std::uint64_t first_size_;
  Witnesses witnesses_;
  bool is_coarse_ = true;  // Until a coarse round yields little.
};

}  // namespace pointsweep::thinning
