#pragma once

#include <cstdint>

#include "core/tables/table_lines.h"
#include "pointsweep/geometry.h"

namespace pointsweep::text {

/// Tells a spreadsheet's last row of totals from a point, by its label and by the points above it.
class Totals {
 public:
  void add(const Vec3& point) {
    if (!is_finite(point)) return;
    sum_ = sum_ + point;
    bounds_.add(point);
    ++count_;
  }

  /// Warns if the table's last row looks like totals. It is left out only if label and sums agree on that.
  bool leaves_out_last_row(const TableLines& table) const;

 private:
  Vec3 sum_{0, 0, 0};
  Box bounds_;
  std::uint64_t count_ = 0;
};

}  // namespace pointsweep::text
