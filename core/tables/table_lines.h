#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "core/tables/layout.h"
#include "core/tables/line_batch.h"
#include "core/tables/utf8_source.h"

namespace pointsweep::text {

/// The rows of a table as people save it, for clouds and for every other table: it finds the encoding and
/// the layout, and passes over all that is no row. The source and the subject outlive it.
class TableLines {
 public:
  /// `names` is the user's list of column names, or empty.
  TableLines(ByteSource& source, const Subject& subject, std::string_view names, Runtime& runtime);

  const std::string& name() const { return input_.name(); }
  const Layout& layout() const { return layout_; }

  /// Takes up to `most` rows into `batch()`, and returns how many: 0 only at the end.
  std::size_t next(std::size_t most);
  const LineBatch& batch() const { return batch_; }
  /// Whether the batch is the last row, alone, of a table that has no count. It may be a row of totals.
  bool is_at_last_row() const { return is_at_last_row_; }
  void warn_of_totals(const Line& line, bool is_left_out) const;

  /// For each column that is kept, calls `plain(column, value)` if its cell is evidently a number that needs
  /// no second look, and otherwise `other(column, cell)`. A row of the wrong width is refused. Thread-safe.
  template <class Plain, class Other>
  void for_each_cell(const Line& line, const Plain& plain, const Other& other) const {
    const std::span<const TableColumn> columns = layout_.plan.columns;
    // Only copies go to other functions, so that this one can stay in registers.
    Cells cells(line.text, layout_.dialect);
    for (std::size_t i = 0; i < columns.size(); ++i) {
      const TableColumn& column = columns[i];
      double value = 0;
      if (column.holding == Holding::numbers
              ? column.type == ScalarType::float64 && cells.next_plain(value)
              : column.holding == Holding::integers_so_far && cells.next_plain_integer(value)) {
        plain(i, value);
      } else {
        Cells copy = cells;
        const Cell cell = take_cell(line, i, copy);
        cells = copy;
        if (column.is_kept()) other(i, cell);
      }
    }
    if (!cells.is_done()) expect_end(line, cells);
  }

  [[noreturn]] void fail_cell(const Line& line, const TableColumn& column, std::string_view cell) const;
  [[noreturn]] void fail_at(const Line& line, std::string_view problem) const {
    input_.fail_at_line(line.number, problem);
  }

 private:
  std::size_t fill(std::uint64_t most);
  bool is_row(std::string_view line);
  bool has_wanted_numbers(std::string_view line) const;
  std::size_t next_counted(std::size_t most);
  std::size_t next_uncounted(std::size_t most);
  Cell take_cell(const Line& line, std::size_t column, Cells& cells) const;
  void expect_end(const Line& line, Cells cells) const;
  [[noreturn]] void fail_width(const Line& line) const;
  [[noreturn]] void fail_surplus(std::uint64_t line);

  const Subject& subject_;
  Monitor& monitor_;
  Utf8Source text_;
  InputBuffer input_;
  LineBatch batch_;
  Layout layout_;
  std::uint64_t declared_ = 0;
  std::uint64_t done_ = 0;
  std::string held_;  // The latest row waits here until it is known whether it is the last.
  std::optional<std::uint64_t> held_number_;
  std::string released_;
  bool is_at_last_row_ = false;
  bool has_told_of_names_ = false;
};

}  // namespace pointsweep::text
