#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

#include "operators/common/ladder_kernel.h"
#include "operators/common/scatter.h"

namespace pointsweep {

/// What a step wants of a neighbourhood.
enum class Demand : std::uint8_t {
  plane,    ///< A normal: as few points as hold it steady.
  shape,    ///< The same, but 16 at least.
  bending,  ///< A curvature: so many that the surface's sag stands out from the noise.
};

/// The proportions of a point's nearest 6, 8, 12, 16, 24, ... 256 neighbours, as far as its list goes.
class SizeLadder {
 public:
  /// The ladder of the point in `column` of `table`, which outlives it. Its list has `length` entries.
  SizeLadder(const RungTable& table, std::size_t column, std::size_t length)
      : table_(table), column_(column), length_(static_cast<std::uint32_t>(length)) {
    while (count_ < rung_sizes.size() && rung_sizes[count_ - 1] < length) ++count_;
  }

  /// Of the whole list.
  Proportions top() const { return {thickness(count_ - 1), breadth(count_ - 1)}; }
  /// Whether the nearest points lie along a scan line or a wire.
  bool starts_on_a_line() const;
  /// Whether more points would not be worth their search.
  bool suffices(Demand demand) const { return is_steady(count_ - 1, demand); }

  /// The size from `least` on at which the points are thinnest, up to the first that is steady.
  std::uint32_t best(Demand demand, std::uint32_t least) const;
  /// The same among the sizes that make a sheet of three lines or more; 0 if there is none.
  std::uint32_t best_across_lines(Demand demand) const;

 private:
  std::uint32_t size(std::size_t rung) const { return std::min(rung_sizes[rung], length_); }
  double thickness(std::size_t rung) const { return table_[rung].thickness[column_]; }
  double breadth(std::size_t rung) const { return table_[rung].breadth[column_]; }
  double distinct(std::size_t rung) const { return table_[rung].distinct[column_]; }
  bool is_steady(std::size_t rung, Demand demand) const;
  template <class Admits>
  std::uint32_t thinnest(Demand demand, Admits admits) const;

  const RungTable& table_;
  std::size_t column_;
  std::uint32_t length_;
  std::size_t count_ = 1;
};

/// Calls `visit(point, ladder)` for each point of a batch that `is_wanted`, in their order.
template <class Wanted, class Visitor>
void for_each_ladder(const Batch& batch, const Vec3* positions, Wanted is_wanted, Visitor visit) {
  RungTable table;
  std::array<ShortList, Rungs::points> lists;
  for (std::uint32_t next = batch.first(); next < batch.last();) {
    std::size_t count = 0;
    for (; next < batch.last() && count < lists.size(); ++next) {
      if (is_wanted(next)) lists[count++] = {next, static_cast<std::uint32_t>(batch.neighbors(next).size())};
    }
    measure_rungs(batch, positions, std::span(lists).first(count), table);
    for (std::size_t n = 0; n < count; ++n) visit(lists[n].point, SizeLadder(table, n, lists[n].length));
  }
}

/// A neighbourhood that is thinner than this is a sheet.
inline constexpr double sheet_thickness = 0.1;

}  // namespace pointsweep
