#include <fmt/core.h>

#include <atomic>
#include <limits>

#include "core/base/scalar.h"
#include "core/tables/layout.h"
#include "core/tables/utf8_source.h"
#include "stream/formats/common/basic_reader.h"
#include "stream/formats/common/column_names.h"
#include "stream/formats/text/readers.h"

namespace pointsweep::text {
namespace {

/// The earliest line on which any thread met something.
class FirstLine {
 public:
  void note(std::uint64_t line) {
    std::uint64_t known = line_;
    while ((known == 0 || line < known) && !line_.compare_exchange_weak(known, line)) {
    }
  }
  /// 0 if there is none.
  std::uint64_t get() const { return line_; }

 private:
  std::atomic<std::uint64_t> line_ = 0;
};

/// Whether `value` differs from the integer that `cell` spells out.
bool is_rounded_integer(std::string_view cell, double value) {
  if (cell.starts_with('-')) cell.remove_prefix(1);
  const auto exact = parse_count(cell);
  return exact && (std::abs(value) >= 0x1p64 || static_cast<std::uint64_t>(std::abs(value)) != *exact);
}

/// Gives each column as 8 bytes, x, y and z first.
class TableReader final : public BasicReader {
 public:
  TableReader(ByteSource& source, Convention convention, const ReadOptions& options, Runtime& runtime)
      : monitor_(runtime.monitor),
        text_(source),
        input_(text_, runtime),
        batch_(runtime),
        layout_(find_layout(input_, convention, options.columns, monitor_)) {
    for (const char* axis : {"x", "y", "z"}) schema_.add({axis, ScalarType::float64});
    for (const TextColumn& column : layout_.columns) {
      if (!column.name.empty() && !is_coordinate(column.name)) schema_.add({column.name, column.type});
      positions_.push_back(column.name.empty() ? 0 : schema_.find(column.name)->position);
    }
    while (input_.line_number() < layout_.lines_above && input_.line()) {
    }
    declared_ = layout_.count.value_or(0);
  }

  std::size_t read(std::span<std::byte> rows) override {
    const std::size_t row_bytes = schema_.row_bytes();
    const std::size_t count = next_lines(rows.size() / row_bytes);
    batch_.parse([&](std::span<const Line> lines, std::size_t index) {
      for (const Line& line : lines) parse(line, rows.data() + index++ * row_bytes);
    });
    done_ += count;
    if (count == 0) report();
    return count;
  }

 private:
  std::size_t fill(std::uint64_t most) {
    return batch_.fill(input_, most, [this](std::string_view line) {
      if (!line.empty() && (is_digit(line.front()) || line.front() == '-')) return false;
      return is_void(line) || comment_text(line) || line == layout_.header;
    });
  }

  /// Where there is a count line, it must be true. Another may follow its points, for the next scan.
  std::size_t next_lines(std::size_t most) {
    if (!layout_.count) return fill(most);
    while (done_ == declared_) {
      if (fill(1) == 0) return 0;
      const Line line = batch_.lines().front();
      const auto more = count_on(line.text);
      if (!more) fail_surplus(line.number);
      declared_ += std::min(*more, std::numeric_limits<std::uint64_t>::max() - declared_);
    }
    const std::size_t count = fill(std::min<std::uint64_t>(most, declared_ - done_));
    if (count == 0) {
      input_.fail_at_line(fmt::format(
          "the file ends after {} of the {} points that its count line declares; it is cut short or the "
          "count is false, so copy or export it again",
          done_, declared_));
    }
    return count;
  }

  [[noreturn]] void fail_surplus(std::uint64_t line) {
    std::uint64_t found = done_ + 1;
    while (const std::size_t count = fill(mebibyte)) found += count;
    input_.fail_at_line(
        line,
        fmt::format("the count line declares {} points, but the file holds {}; correct or remove the count",
                    declared_, found));
  }

  void parse(const Line& line, std::byte* row) {
    Cells cells(line.text, layout_.dialect);
    for (std::size_t i = 0; i < positions_.size(); ++i) {
      const TextColumn& column = layout_.columns[i];
      double value = 0;
      if (!column.name.empty() && column.type == ScalarType::float64 && cells.next_plain(value)) {
        store(row + positions_[i], value);
        continue;
      }
      const auto cell = cells.next();
      if (column.must_be_empty ? cell && !is_missing(*cell) : !cell) fail_width(line);
      if (!column.name.empty()) parse_unusual(line, column, *cell, row + positions_[i]);
    }
    while (const auto cell = cells.next()) {
      if (!cell->empty()) fail_width(line);
    }
  }

  void parse_unusual(const Line& line, const TextColumn& column, std::string_view cell, std::byte* to) {
    if (column.type != ScalarType::float64) {
      if (!parse_scalar(cell, column.type, to)) fail_cell(line, column, cell);
    } else if (const auto value = parse_cell(cell, layout_.dialect.decimal_mark)) {
      if (std::abs(*value) >= 0x1p53 && is_rounded_integer(cell, *value)) first_rounded_.note(line.number);
      store(to, *value);
    } else if (is_missing(cell)) {
      first_missing_.note(line.number);
      store(to, std::numeric_limits<double>::quiet_NaN());
    } else {
      fail_cell(line, column, cell);
    }
  }

  [[noreturn]] void fail_width(const Line& line) const {
    const auto wanted = std::count_if(layout_.columns.begin(), layout_.columns.end(),
                                      [](const TextColumn& column) { return !column.must_be_empty; });
    input_.fail_at_line(
        line.number,
        fmt::format("{} has {} values, but the points have {}; correct or remove the line, or copy "
                    "the file again if it is cut short",
                    excerpt(line.text), split(line.text, layout_.dialect).size(), wanted));
  }

  [[noreturn]] void fail_cell(const Line& line, const TextColumn& column, std::string_view cell) const {
    const std::string expected =
        column.type != ScalarType::float64
            ? fmt::format("an integer ({}), as the first lines have", name_of(column.type))
            : fmt::format(
                  "a number of the form -1234{}5, in ASCII digits, with the sign in front and without "
                  "thousands separators",
                  layout_.dialect.decimal_mark);
    input_.fail_at_line(
        line.number,
        fmt::format("{} in column {} is not {}; correct it, or put _ for the column in --columns",
                    excerpt(cell), excerpt(column.name), expected));
  }

  void report() {
    if (done_ == 0) monitor_.warn(fmt::format("{}: the file holds no points", input_.name()));
    if (const auto line = first_missing_.get()) {
      monitor_.warn(
          fmt::format("{}: missing values are read as NaN; the first is on line {}", input_.name(), line));
    }
    if (const auto line = first_rounded_.get()) {
      monitor_.warn(
          fmt::format("{}: integers above 2^53 among smaller numbers are rounded; the first is on line {}",
                      input_.name(), line));
    }
  }

  Monitor& monitor_;
  Utf8Source text_;
  InputBuffer input_;
  LineBatch batch_;
  Layout layout_;
  std::vector<std::size_t> positions_;  // In a row, for each of the layout's columns.
  std::uint64_t declared_ = 0;
  std::uint64_t done_ = 0;
  FirstLine first_missing_;
  FirstLine first_rounded_;
};

}  // namespace

std::unique_ptr<Reader> open_table_reader(ByteSource& source, Convention convention,
                                          const ReadOptions& options, Runtime& runtime) {
  return narrow_columns(std::make_unique<TableReader>(source, convention, options, runtime), runtime);
}

}  // namespace pointsweep::text
