#include "core/tables/column_plan.h"

#include <fmt/core.h>

#include <algorithm>

#include "core/base/common_names.h"
#include "core/tables/column_guess.h"
#include "core/tables/headings.h"

namespace pointsweep::text {
namespace {

using Names = std::vector<std::string>;

std::string unused_name(const Names& names, std::string name) {
  while (std::ranges::find(names, name) != names.end()) name += '_';
  return name;
}

std::string numbered_name(const Names& names, std::size_t column) {
  return unused_name(names, fmt::format("column{}", column + 1));
}

/// `usual`, unless another column has that name.
std::string text_name(const Names& names, std::size_t column, const std::string& usual) {
  return std::ranges::find(names, usual) == names.end() ? usual : numbered_name(names, column);
}

/// A word among the numbers of a column that has a common name is damage, and is refused with its line.
Holding holding_of(const std::string& name, const ColumnSample& sample) {
  if (sample.is_text()) return Holding::text;
  if (common_name(name)) return Holding::numbers;
  if (sample.words > 0 || sample.padded > 0) return Holding::text;
  if (sample.type() != ScalarType::float64) return Holding::numbers;
  // Programs that have only floats write the number 1 as 1.000000.
  const bool is_respelt = sample.numeric > 0 && sample.plain + sample.fractions + sample.malformed == 0;
  if (is_label(name) && !is_respelt) return Holding::text;
  return sample.plain == sample.numeric ? Holding::integers_so_far : Holding::numbers;
}

TableColumn column_of(const Names& names, std::size_t i, const ColumnSample& sample, const Subject& subject) {
  if (const WantedColumn* wanted = subject.find(names[i]))
    return {.name = names[i], .holding = wanted->is_text ? Holding::text : Holding::numbers};
  if (names[i] == left_out || subject.convention == Convention::listed) return {.holding = Holding::anything};
  if (names[i].empty() && sample.is_empty()) return {.holding = Holding::nothing};
  TableColumn column{.name = names[i].empty() ? numbered_name(names, i) : names[i]};
  column.holding = holding_of(column.name, sample);
  if (column.holding == Holding::numbers) column.type = sample.type();
  return column;
}

/// A row may end before its codes, but not before a measurement.
std::size_t required_columns(const ColumnPlan& plan, const RowSamples& rows, const Subject& subject) {
  const Holding first = plan.columns[0].holding;
  const bool has_names = first == Holding::text || first == Holding::integers_so_far;
  std::size_t required = plan.columns.size();
  for (; required > 0; --required) {
    const TableColumn& column = plan.columns[required - 1];
    const bool is_measured =
        column.holding == Holding::anything
            ? rows.column(required - 1).words == 0 && !rows.column(required - 1).is_empty()
            : column.holding == Holding::numbers ||
                  (column.holding == Holding::integers_so_far && !has_names);
    if (is_measured || subject.find(column.name) != nullptr) break;
  }
  return required;
}

ColumnPlan plan_of(const Names& names, const RowSamples& rows, const Subject& subject) {
  ColumnPlan plan;
  for (std::size_t i = 0; i < names.size(); ++i)
    plan.columns.push_back(column_of(names, i, rows.column(i), subject));
  plan.required = required_columns(plan, rows, subject);
  const Holding last = plan.columns.back().holding;
  plan.last_takes_rest =
      rows.dialect.separator == ' ' &&
      (last == Holding::text || (last == Holding::anything && rows.column(names.size() - 1).words > 0));
  return plan;
}

/// The columns after the last wanted one are passed over, however many they are. A wrong count of headings
/// before it would shift it.
std::optional<ColumnPlan> plan_listed(Names names, const RowSamples& rows, const Subject& subject) {
  const bool fits = names.size() >= rows.filled_width() && names.size() <= rows.width;
  while (subject.find(names.back()) == nullptr) names.pop_back();
  if (!fits && names.size() > subject.wanted.size()) return std::nullopt;
  ColumnPlan plan = plan_of(names, rows, subject);
  plan.last_takes_rest = false;
  return plan;
}

/// Names the columns of words that follow those with names.
void add_codes(Names& names, const RowSamples& rows) {
  const bool has_blanks = rows.dialect.separator == ' ';
  const auto is_rest = [&] {
    return has_blanks && (is_label(names.back()) || rows.column(names.size() - 1).words > 0);
  };
  while (rows.column(names.size()).holds_codes() && !is_rest())
    names.push_back(text_name(names, names.size(), "code"));
}

/// Whether a column before the coordinates holds names. A word among the values of x is none.
bool holds_names(const RowSamples& rows, std::size_t i) {
  const ColumnSample& sample = rows.column(i);
  return sample.is_text() || (sample.words > 0 && sample.fractions == 0 && rows.column(i + 1).fractions > 0 &&
                              rows.column(i + 3).numeric > 0);
}

}  // namespace

std::optional<ColumnPlan> plan_columns(Names names, const RowSamples& rows, const Subject& subject) {
  if (subject.convention == Convention::listed) return plan_listed(std::move(names), rows, subject);
  add_codes(names, rows);
  ColumnPlan plan = plan_of(names, rows, subject);
  if (rows.width < plan.required || (rows.filled_width() > names.size() && !plan.last_takes_rest))
    return std::nullopt;
  if (!plan.last_takes_rest && rows.width > names.size())
    plan.columns.resize(rows.width, {.holding = Holding::nothing});
  return plan;
}

GuessedColumns guess_columns(const RowSamples& rows, const Subject& subject) {
  Names names;
  std::vector<std::size_t> places;
  std::vector<ColumnSample> numbers;
  const bool has_names = holds_names(rows, 0);
  for (std::size_t i = 0; i < rows.columns.size(); ++i) {
    const ColumnSample& sample = rows.columns[i];
    const bool follows_z = numbers.size() >= 3;
    const bool is_on_some_rows = sample.values.size() < rows.count;
    const bool is_code =
        follows_z && (sample.holds_codes() || (has_names && sample.words + sample.padded > 0) ||
                      (has_names && is_on_some_rows && sample.numeric > 0 && sample.fractions == 0));
    if (i >= rows.width && !is_code) break;
    if (is_code || (numbers.empty() ? holds_names(rows, i) : sample.is_text())) {
      names.push_back(text_name(names, i, i == 0 ? "name" : "code"));
      if (follows_z && rows.dialect.separator == ' ' && rows.is_ragged) break;
      continue;
    }
    names.emplace_back();
    if (sample.numeric == 0) continue;
    places.push_back(i);
    numbers.push_back(sample);
  }
  GuessedColumns guessed{.numbers = numbers.size()};
  if (numbers.size() < 3) return guessed;
  guessed.may_be_numbered =
      subject.convention != Convention::pwn && !rows.is_counted && may_start_with_point_numbers(numbers);
  const Names measures = guess_names(numbers, subject.convention);
  for (std::size_t i = 0; i < places.size(); ++i) names[places[i]] = measures[i];
  guessed.has_unknown = std::ranges::count(measures, "") > 0;
  // In a list of named points, the first code may come on any row.
  const bool awaits_codes = has_names && std::ranges::count(names, "code") == 0;
  while (awaits_codes && names.back().empty() && rows.column(names.size() - 1).is_empty()) names.pop_back();
  guessed.plan = plan_of(names, rows, subject);
  if (awaits_codes) {
    guessed.plan.columns.push_back({.name = "code", .holding = Holding::words_if_any});
    guessed.plan.last_takes_rest = rows.dialect.separator == ' ';
  }
  return guessed;
}

}  // namespace pointsweep::text
