#pragma once

#include <algorithm>
#include <atomic>
#include <bit>
#include <cstdint>
#include <limits>
#include <string_view>

#include "pointsweep/geometry.h"

namespace pointsweep::job {

/// The field in which a shard's rows carry their `Label`. No file has this name.
inline constexpr std::string_view label_field = "\x01label";

inline Box grown(const Box& box, double radius) {
  const Vec3 all{radius, radius, radius};
  return {box.lo - all, box.hi + all};
}

/// What the proof knows of a row. Its bits are so few that a double holds them.
struct Label {
  static constexpr int block_bits = 28;
  static constexpr int dropped_bits = 8;  ///< Of the clearance, as a float.

  static Label from(double value) {
    const auto bits = static_cast<std::uint64_t>(static_cast<std::int64_t>(value));
    return {static_cast<std::uint32_t>(bits & ((1U << block_bits) - 1)), (bits >> block_bits & 1) != 0,
            std::bit_cast<float>(static_cast<std::uint32_t>(bits >> (block_bits + 1) << dropped_bits))};
  }
  /// It rounds the clearance down.
  double value() const {
    constexpr double greatest = std::numeric_limits<float>::max();
    const double lower = clearance == infinity ? infinity : std::clamp(clearance * (1 - 1e-6), 0.0, greatest);
    const std::uint32_t length = lower < 1e-30 ? 0 : std::bit_cast<std::uint32_t>(static_cast<float>(lower));
    return static_cast<double>(
        (std::int64_t{length >> dropped_bits} << 1 | (is_wanted ? 1 : 0)) << block_bits | block);
  }

  std::uint32_t block;  ///< Its place among the loaded ones.
  bool is_wanted;       ///< Otherwise it belongs to the margin.
  double clearance;     ///< No point is missing within this distance.
};

/// A loaded block of a shard, as the proof sees it.
struct Footing {
  Box box;
  std::uint8_t is_doubtful = 0;  ///< Some wanted row of it is.
  double radius = 0;             ///< Of the largest ball around the neighbours of a wanted row.
};

/// Raises a figure that other threads raise too.
template <class T>
void raise_to(T& figure, T value) {
  const std::atomic_ref shared(figure);
  for (T seen = shared.load(std::memory_order_relaxed); value > seen;) {
    if (shared.compare_exchange_weak(seen, value, std::memory_order_relaxed)) break;
  }
}

}  // namespace pointsweep::job
