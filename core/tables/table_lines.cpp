#include "core/tables/table_lines.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

namespace pointsweep::text {
namespace {

/// Whether a code is really the z of a row whose name has a blank, as in `CP 1 10.5 20.5 3.5`.
bool is_shifted(std::string_view line, std::string_view code, Dialect dialect) {
  const auto is_fraction = [&](std::string_view cell) {
    return cell.find(dialect.decimal_mark) != std::string_view::npos &&
           parse_cell(cell, dialect.decimal_mark);
  };
  if (!is_fraction(take_word(code))) return false;
  const auto cells = split(line, dialect);
  return cells.size() > 4 && parse_count(cells[1]) && is_fraction(cells[2]) && is_fraction(cells[3]);
}

}  // namespace

TableLines::TableLines(ByteSource& source, const Subject& subject, std::string_view names, Runtime& runtime)
    : subject_(subject),
      monitor_(runtime.monitor),
      text_(source),
      input_(text_, runtime),
      batch_(runtime),
      layout_(find_layout(input_, subject, names, monitor_)),
      declared_(layout_.count.value_or(0)) {
  input_.join_wrapped_cells();
  while (input_.line_number() < layout_.lines_above && input_.line()) {
  }
}

std::size_t TableLines::next(std::size_t most) {
  const std::size_t count = layout_.count ? next_counted(most) : next_uncounted(most);
  done_ += count;
  return count;
}

std::size_t TableLines::fill(std::uint64_t most) {
  return batch_.fill(input_, most, [this](std::string_view line) {
    return (line.empty() || !(is_digit(line.front()) || line.front() == '-')) && !is_row(line);
  });
}

bool TableLines::is_row(std::string_view line) {
  if (is_void(line) || line == layout_.header) return false;
  if (!comment_text(line)) return true;
  if (!layout_.starts_with_names || !is_named_like_a_comment(line, layout_.dialect) ||
      !has_wanted_numbers(line))
    return false;
  if (!std::exchange(has_told_of_names_, true)) {
    monitor_.notice(
        fmt::format("{}: line {}: {} is read as a {} with a name; a comment has a blank after its #", name(),
                    input_.line_number(), excerpt(line), subject_.row));
  }
  return true;
}

bool TableLines::has_wanted_numbers(std::string_view line) const {
  const auto cells = split(line, layout_.dialect);
  for (std::size_t i = 0; i < layout_.plan.columns.size(); ++i) {
    const WantedColumn* wanted = subject_.find(layout_.plan.columns[i].name);
    if (wanted != nullptr && !wanted->is_text && (i >= cells.size() || !is_numeric(cells[i]))) return false;
  }
  return cells.size() >= layout_.plan.required;
}

/// A count line must be true. Another may follow its rows, for the next scan.
std::size_t TableLines::next_counted(std::size_t most) {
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
        "the file ends after {} of the {} {}s that its count line declares; it is cut short or the "
        "count is false, so copy or export it again",
        done_, declared_, subject_.row));
  }
  return count;
}

std::size_t TableLines::next_uncounted(std::size_t most) {
  for (;;) {
    is_at_last_row_ = fill(most) == 0;
    std::swap(held_, released_);
    const std::optional<std::uint64_t> released = std::exchange(held_number_, std::nullopt);
    if (!is_at_last_row_) {
      held_ = batch_.lines().back().text;
      held_number_ = batch_.lines().back().number;
      batch_.pop_back();
    }
    if (released) batch_.push_front({released_, *released});
    if (is_at_last_row_) break;
    if (!batch_.lines().empty()) return batch_.lines().size();
  }
  if (batch_.lines().empty()) return 0;
  const Line last = batch_.lines().front();
  if (done_ == 0 || !has_totals_label(split(last.text, layout_.dialect)) || has_wanted_numbers(last.text))
    return 1;
  warn_of_totals(last, true);
  return 0;
}

void TableLines::warn_of_totals(const Line& line, bool is_left_out) const {
  monitor_.warn(fmt::format("{}: line {}: the last row, {}, {}", name(), line.number, excerpt(line.text),
                            is_left_out
                                ? "holds totals, and is left out"
                                : fmt::format("looks like totals but is read as a {}; remove it if it "
                                              "is none",
                                              subject_.row)));
}

Cell TableLines::take_cell(const Line& line, std::size_t column, Cells& cells) const {
  const ColumnPlan& plan = layout_.plan;
  const bool is_rest = plan.last_takes_rest && column + 1 == plan.columns.size();
  const auto text = is_rest ? cells.rest() : cells.next();
  if (!text) {
    if (column < plan.required) fail_width(line);
    return {};
  }
  const Holding holding = plan.columns[column].holding;
  if (holding == Holding::nothing && !is_missing(*text)) fail_width(line);
  if (std::string_view rest = *text; holding == Holding::words_if_any && is_numeric(take_word(rest)))
    fail_width(line);
  if (is_rest && layout_.starts_with_names && is_shifted(line.text, *text, layout_.dialect)) {
    fail_at(line, fmt::format("in {} the name seems to have a blank, which would shift the columns; put it "
                              "in quotes, or separate the columns by commas",
                              excerpt(line.text)));
  }
  if (cells.has_open_quote()) {
    fail_at(line, fmt::format("the quote in {} is not closed before the next row; close or remove it",
                              excerpt(*text)));
  }
  return {*text, cells.was_quoted()};
}

void TableLines::expect_end(const Line& line, Cells cells) const {
  if (subject_.convention == Convention::listed) return;
  while (const auto cell = cells.next()) {
    if (!cell->empty()) fail_width(line);
  }
}

void TableLines::fail_width(const Line& line) const {
  const auto wanted = std::ranges::count_if(layout_.plan.columns, [](const TableColumn& column) {
    return column.holding != Holding::nothing && column.holding != Holding::words_if_any;
  });
  fail_at(line,
          fmt::format("{} has {} values, but the {}s have {}; correct or remove the line, or copy "
                      "the file again if it is cut short",
                      excerpt(line.text), split(line.text, layout_.dialect).size(), subject_.row, wanted));
}

void TableLines::fail_surplus(std::uint64_t line) {
  std::uint64_t found = done_ + 1;
  while (const std::size_t count = fill(mebibyte)) found += count;
  input_.fail_at_line(
      line, fmt::format("the count line declares {} {}s, but the file holds {}; correct or remove the count",
                        declared_, subject_.row, found));
}

void TableLines::fail_cell(const Line& line, const TableColumn& column, std::string_view cell) const {
  const std::string expected =
      column.type != ScalarType::float64
          ? fmt::format("an integer ({}), as the first lines have", name_of(column.type))
          : fmt::format(
                "a number of the form -1234{}5, in ASCII digits, with the sign in front and without "
                "thousands separators",
                layout_.dialect.decimal_mark);
  fail_at(line, fmt::format("{} in column {} is not {}; correct it, or {}", excerpt(cell),
                            excerpt(column.heading.empty() ? column.name : column.heading), expected,
                            subject_.remedy));
}

}  // namespace pointsweep::text
