#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <bit>
#include <cstdint>
#include <limits>

namespace pointsweep {

/// Counts lengths from any thread, to within 1%. Its answers do not depend on their order.
class LengthHistogram {
 public:
  /// `length` is positive.
  void add(float length) {
    const auto bits = std::bit_cast<std::uint32_t>(length);
    counts_[bits >> dropped_bits].fetch_add(1, std::memory_order_relaxed);
    std::uint32_t seen = largest_.load(std::memory_order_relaxed);
    while (seen < bits && !largest_.compare_exchange_weak(seen, bits)) {
    }
  }

  /// NaN if there are no lengths.
  double median() const {
    std::uint64_t total = 0;
    for (const auto& count : counts_) total += count;
    std::uint64_t below = 0;
    for (std::uint32_t bin = 0; total > 0 && bin < counts_.size(); ++bin) {
      below += counts_[bin];
      if (2 * below < total) continue;
      return std::min<double>(largest(),
                              std::bit_cast<float>(bin << dropped_bits | 1U << (dropped_bits - 1)));
    }
    return std::numeric_limits<double>::quiet_NaN();
  }

  /// 0 if there are none.
  double largest() const { return std::bit_cast<float>(largest_.load()); }

 private:
  static constexpr std::uint32_t dropped_bits = 17;

  std::array<std::atomic<std::uint64_t>, std::size_t{1} << (31 - dropped_bits)> counts_{};
  std::atomic<std::uint32_t> largest_ = 0;
};

}  // namespace pointsweep
