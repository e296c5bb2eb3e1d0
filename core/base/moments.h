#pragma once

#include <cstdint>
#include <span>

#include "core/base/exact_sum.h"

namespace pointsweep {

/// The count, sum and sum of squares of non-negative values. Its bytes do not depend on their order, or on
/// how they were grouped.
class Moments {
 public:
  /// Leaves out NaNs, and values too large to square.
  void add(std::span<const double> values);
  void add(const Moments& other);
  /// In sample deviations; infinite for fewer than two values.
  double mean_plus(double deviations) const;

 private:
  ExactSum sum_;
  ExactSum squares_;
  std::uint64_t count_ = 0;
};

}  // namespace pointsweep
