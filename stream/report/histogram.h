#pragma once

#include <cstdint>
#include <vector>

#include "core/system/memory.h"

namespace pointsweep {

/// Bars of equal width over the central 99% of a column's values.
struct Histogram {
  double low = 0;
  double high = 0;
  std::vector<double> bars;  ///< In points; empty if no value is finite.
  double median = 0;
  std::uint64_t finite = 0;
  std::uint64_t undefined = 0;
};

/// Counts values of unknown range in one pass, each to within 0.8% of its size.
class ValueCounter {
 public:
  static constexpr std::size_t bins = 1 << 16;
  static constexpr std::uint64_t memory_bytes = bins * sizeof(std::uint64_t);

  explicit ValueCounter(MemoryBudget& memory) : counts_(bins, 0, Charge{memory, "a histogram"}) {}

  void add(double value);
  Histogram histogram() const;

 private:
  double quantile(double share) const;

  Buffer<std::uint64_t> counts_;
  std::uint64_t finite_ = 0;
  std::uint64_t undefined_ = 0;
};

}  // namespace pointsweep
