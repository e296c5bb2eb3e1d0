#include "core/tables/read_table.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "core/tables/table_lines.h"
#include "pointsweep/error.h"

namespace pointsweep::text {

void read_table(const std::string& path, const Subject& subject, Runtime& runtime,
                const std::function<void(const TableRow&)>& visit) {
  const auto source = open_source(path, runtime.monitor);
  TableLines table(*source, subject, "", runtime);
  const Layout& layout = table.layout();
  const std::size_t wanted = subject.wanted.size();
  TableRow row{std::vector<double>(wanted), std::vector<std::string>(wanted),
               std::vector<std::string>(wanted)};
  std::vector<std::size_t> places;
  for (const TableColumn& column : layout.plan.columns) {
    const WantedColumn* found = subject.find(column.name);
    places.push_back(found == nullptr ? 0 : static_cast<std::size_t>(found - subject.wanted.data()));
    if (found != nullptr) row.headings[places.back()] = column.heading;
  }
  while (table.next(mebibyte) > 0) {
    for (const Line& line : table.batch().lines()) {
      if (row.line == 0) {
        auto cells = split(line.text, layout.dialect);
        while (!cells.empty() && cells.back().empty()) cells.pop_back();
        row.width = cells.size();
      } else if (table.is_at_last_row() && has_totals_label(split(line.text, layout.dialect))) {
        table.warn_of_totals(line, false);
      }
      row.line = line.number;
      const auto take_number = [&](std::size_t column, double value) { row.numbers[places[column]] = value; };
      table.for_each_cell(line, take_number, [&](std::size_t column, const Cell& cell) {
        const auto value = parse_cell(cell.text, layout.dialect.decimal_mark);
        if (layout.plan.columns[column].holding == Holding::text) {
          std::string room;
          row.texts[places[column]] = cell.as_typed(room);
        } else if (value && std::isfinite(*value)) {
          take_number(column, *value);
        } else {
          table.fail_cell(line, layout.plan.columns[column], cell.text);
        }
      });
      visit(row);
    }
  }
  if (row.line == 0)
    throw InputError(fmt::format("{}: the file has no {}s; {}", table.name(), subject.row, subject.remedy));
}

}  // namespace pointsweep::text
