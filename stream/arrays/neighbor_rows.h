#pragma once

#include <cstddef>
#include <cstdint>

#include "pointsweep/pass.h"

namespace pointsweep {

/// The caller's arrays of neighbours, with `k` entries in each row.
struct NeighborRows {
  /// Puts the lists of a batch, which reads `index_column` and `anchor_column`, in its points' rows.
  void put(const Batch& batch) const;
  /// Says that these points have no neighbours.
  void clear(std::size_t first, std::size_t count) const;

  std::int64_t* indices;
  double* distances;
  std::size_t k;
  std::uint64_t first_candidate;  ///< The index in the cloud of the point that the lists call 0.
};

}  // namespace pointsweep
