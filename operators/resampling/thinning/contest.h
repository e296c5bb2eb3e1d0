#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <limits>
#include <mutex>
#include <span>
#include <vector>

#include "core/base/hash.h"
#include "core/engine/cloud.h"

namespace pointsweep::thinning {

/// A point's place in the order of removal. From the highest bit down, it has the grade of its significance
/// and a hash, so that ties do not follow the order of the input.
///
/// A grade is a float's exponent and first bits, in steps of 3 to 6%. Were significances compared exactly, a
/// smooth trend across a scan would have few local minima, and a round would remove few.
using Standing = std::uint32_t;

inline constexpr unsigned tie_bits = 20;
inline constexpr Standing tie_mask = (1U << tie_bits) - 1;
/// The outcomes of a contest. Every other standing is still open.
inline constexpr Standing won = 0;
inline constexpr Standing lost = std::numeric_limits<Standing>::max();

/// An open standing. Each round has another hash, so that no tie lasts.
inline Standing standing_of(float significance, std::uint64_t index, std::uint64_t round) {
  const Standing bits = std::bit_cast<Standing>(significance) << 1;
  return (std::clamp(bits, tie_mask + 1, lost - tie_mask - 1) & ~tie_mask) |
         static_cast<Standing>(scramble(index ^ (round << 52)) >> (64 - tie_bits));
}

/// Counts standings, in classes of a sixteenth of a grade.
class StandingCounts {
 public:
  /// Thread-safe.
  void add(std::span<const Standing> standings);
  /// How many are in the class of `last` and in those before it.
  std::uint64_t up_to(Standing last) const;
  /// The end of the last class that, with those before it, has no more than `count`; at least of the first.
  Standing bound(std::uint64_t count) const;
  /// How many are not `lost`.
  std::uint64_t entrants() const { return up_to(lost - tie_mask - 1); }

 private:
  static constexpr unsigned class_shift = 16;

  std::mutex mutex_;
  std::vector<std::uint64_t> counts_ = std::vector<std::uint64_t>(1U << (32 - class_shift));
};

/// Queues `steps` passes towards the independent set that taking points by rising standing would give. An
/// open point loses if one of its `rivals` nearest neighbours has won, and wins if none stands before it.
Column<Standing> hold_contest(Cloud& cloud, Column<Standing> standings, std::uint32_t rivals, int steps);

}  // namespace pointsweep::thinning
