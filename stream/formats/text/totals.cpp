#include "stream/formats/text/totals.h"

#include <algorithm>
#include <cmath>

#include "core/base/common_names.h"

namespace pointsweep::text {

bool Totals::leaves_out_last_row(const TableLines& table) const {
  if (count_ == 0) return false;
  const Line& line = table.batch().lines().front();
  const Layout& layout = table.layout();
  const auto cells = split(line.text, layout.dialect);
  const bool is_labelled = has_totals_label(cells);
  int sums = 0;
  int far_out = 0;
  for (std::size_t i = 0; i < std::min(cells.size(), layout.plan.columns.size()); ++i) {
    const std::string& name = layout.plan.columns[i].name;
    const auto value = is_coordinate(name) ? parse_cell(cells[i], layout.dialect.decimal_mark) : std::nullopt;
    if (!value) continue;
    const auto axis = static_cast<std::size_t>(name[0] - 'x');
    // A sheet may show a sum with fewer decimals.
    const double slack = 1e-6 * std::abs(sum_[axis]) + (is_labelled ? 0.5 : 0.005);
    sums += std::abs(*value - sum_[axis]) <= slack ? 1 : 0;
    far_out += std::abs(*value) > 1.5 * std::max(-bounds_.lo[axis], bounds_.hi[axis]) ? 1 : 0;
  }
  const bool is_evident = count_ >= 3 && sums == 3 && far_out >= 2;
  if (!is_labelled && !is_evident) return false;
  const bool is_left_out = is_labelled ? sums >= 2 : layout.starts_with_names && !is_numeric(cells[0]);
  table.warn_of_totals(line, is_left_out);
  return is_left_out;
}

}  // namespace pointsweep::text
