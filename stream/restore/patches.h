#pragma once

#include <cstdint>
#include <mutex>
#include <span>
#include <vector>

#include "stream/restore/row_recipe.h"
#include "stream/sort/key_sorter.h"

namespace pointsweep {

/// What the last sweep leaves of each point: its patch, on its way back to the input's order.
class Patches {
 public:
  /// Runs the outcome's queued passes, and finishes its cloud.
  Patches(const Outcome& outcome, const RowRecipe& recipe, std::uint64_t input_rows,
          std::span<const std::uint64_t> part_starts, Runtime& runtime);

  /// A point's key is its row times the stride of indices, plus its number among that row's copies. A key has
  /// room for an output row and one more byte.
  KeySorter& sorter() { return sorter_; }
  /// How many there are in a part; counted only if points were removed or added.
  std::uint64_t count(std::size_t part) const { return counts_[part]; }
  /// Of the new positions, if there are any.
  Box bounds() const { return {bounds_.lo + Vec3{}, bounds_.hi + Vec3{}}; }

 private:
  void emit(const Batch& batch);
  void count_by_part(std::span<const std::uint64_t> keys);

  const Outcome outcome_;
  const RowRecipe& recipe_;
  std::span<const std::uint64_t> part_starts_;
  KeySorter sorter_;
  std::vector<std::uint64_t> counts_;
  std::mutex mutex_;
  Box bounds_;
};

}  // namespace pointsweep
