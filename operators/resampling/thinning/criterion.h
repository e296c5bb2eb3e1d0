#pragma once

#include <cstdint>
#include <memory>

#include "operators/resampling/thinning/rbf_surface.h"
#include "operators/resampling/thinning/subset.h"

namespace pointsweep::thinning {

/// Says, in each round, what the removal of each point alone would cost.
class Criterion {
 public:
  virtual ~Criterion() = default;

  /// Queues the passes that measure.
  virtual Column<Deviation> measure(Subset& subset) = 0;
  /// The columns that it needs from round to round.
  virtual Columns columns() const { return {}; }
  /// Queues passes in which the points that leave hand their state on. A flush follows, then `inherit`.
  virtual void bequeath(Subset& /*subset*/, Column<std::uint8_t> /*stays*/) {}
  virtual void inherit(Subset& /*subset*/) {}
};

/// The `worst_deviations` from the surface through a point's `k` neighbours.
std::unique_ptr<Criterion> rbf_criterion(std::uint32_t k);

/// Garland and Heckbert's quadric error of merging a point into the best of its `k` neighbours. A
/// tolerance is defined by surfaces, so with one the error is never less than the surface's.
std::unique_ptr<Criterion> quadric_criterion(const Parameters& parameters);

}  // namespace pointsweep::thinning
