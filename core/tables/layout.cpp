#include "core/tables/layout.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "core/base/common_names.h"
#include "core/tables/column_plan.h"
#include "core/tables/headings.h"
#include "pointsweep/error.h"

namespace pointsweep::text {
namespace {

using Names = std::vector<std::string>;
using Views = std::vector<std::string_view>;

class LayoutFinder {
 public:
  LayoutFinder(InputBuffer& input, const Subject& subject, std::string_view option, Monitor& monitor)
      : input_(input), subject_(subject), monitor_(monitor), lines_(sample_lines(input)) {
    if (!option.empty()) given_ = names_from_option(option, subject);
    layout_.dialect = find_dialect(lines_);
  }

  Layout find() {
    find_numbered_header();
    find_width();
    find_header();
    layout_.starts_with_names = starts_with_names();
    if (layout_.starts_with_names) find_width();
    find_first_row();
    if (first_row_ == lines_.size()) {
      name_empty_table();
    } else {
      name_columns(sample_rows());
    }
    return std::move(layout_);
  }

 private:
  /// None for a comment.
  Views cells_of(const Line& line) const {
    const bool is_row = !comment_text(line.text) ||
                        (layout_.starts_with_names && (!header_ || line.number > lines_[*header_].number) &&
                         is_named_like_a_comment(line.text, layout_.dialect));
    return is_row ? split(line.text, layout_.dialect) : Views();
  }

  bool is_wanted_number(const std::string& name) const {
    const WantedColumn* wanted = subject_.find(name);
    return wanted != nullptr && !wanted->is_text;
  }

  /// Names may be numbers, such as wavelengths. Such a header is told from a first row with labels by
  /// the next line, which has numbers where it has x, y and z; if there is none, by no number coming first.
  /// It has no say in the dialect or the width.
  void find_numbered_header() {
    const auto line =
        std::ranges::find_if(lines_, [&](const Line& any) { return count_numeric(cells_of(any)) >= 3; });
    const Names names = line == lines_.end() ? Names() : header_names(headings_on(*line), subject_);
    if (names.empty()) return;
    const std::span<const Line> rest(line + 1, lines_.end());
    const Dialect dialect = find_dialect(rest);
    const auto next = std::ranges::find_if(rest, [](const Line& any) { return !comment_text(any.text); });
    if (next == rest.end()) {
      if (std::any_of(names.begin(), std::ranges::find_if(names, is_coordinate), is_numeric)) return;
    } else {
      const auto cells = split(next->text, dialect);
      for (std::size_t i = 0; i < std::min(names.size(), cells.size()); ++i) {
        if (is_wanted_number(names[i]) && !is_numeric(cells[i]) && !is_missing(cells[i])) return;
      }
    }
    numbered_header_ = line->text;
    layout_.dialect = dialect;
  }

  /// The commonest number of cells among the lines with three numbers.
  void find_width() {
    std::map<std::size_t, std::size_t> lines_of_width;
    for (const Line& line : lines_) {
      const auto cells = cells_of(line);
      if (count_numeric(cells) < 3 || line.text == numbered_header_) continue;
      check_column(input_, line.number, "", cells.size());
      const std::size_t lines = ++lines_of_width[cells.size()];
      if (lines > lines_of_width[width_]) width_ = cells.size();
    }
  }

  /// The headings on a line, if they include the wanted ones. A header may have another separator than the
  /// data, and a comment may introduce it, as in `# columns: x y z`.
  Views headings_on(const Line& line) const {
    std::string_view text = comment_text(line.text).value_or(line.text);
    if (const std::size_t colon = text.find(": "); comment_text(line.text) && colon != std::string::npos) {
      if (!mentions_a_column(words_of(text.substr(0, colon)), subject_)) text.remove_prefix(colon + 1);
    }
    for (const char separator : {layout_.dialect.separator, ';', ',', '\t', '|', ' '}) {
      Views cells = split(text, {separator});
      while (!cells.empty() && cells.back().empty()) cells.pop_back();
      if (cells.size() < 3 || !mentions_a_column(cells, subject_)) continue;
      if (separator == ' ') cells = blank_separated_headings(text, width_, subject_);
      if (subject_.missing(header_names(cells, subject_)).empty()) return cells;
    }
    return {};
  }

  /// The last line above the rows that names the wanted columns.
  void find_header() {
    for (std::size_t i = 0; i < lines_.size(); ++i) {
      const auto cells = cells_of(lines_[i]);
      if (cells.size() == width_ && count_numeric(cells) >= 3 && lines_[i].text != numbered_header_) return;
      if (header_ && !comment_text(lines_[*header_].text) && cells.empty()) continue;
      if (Views headings = headings_on(lines_[i]); !headings.empty()) {
        for (const auto heading : headings) check_column(input_, lines_[i].number, heading, headings.size());
        header_ = i;
        names_ = header_names(headings, subject_);
        headings_ = std::move(headings);
        layout_.header = lines_[i].text;
      }
    }
  }

  /// Whether the first column holds names rather than measurements, going by the lines that are no comments.
  bool starts_with_names() const {
    ColumnSample first;
    for (const Line& line : std::span(lines_).subspan(header_ ? *header_ + 1 : 0)) {
      const Views cells = cells_of(line);
      if (count_numeric(cells) >= 3) first.add(cells[0], layout_.dialect.decimal_mark);
    }
    const Names& names = given_.empty() ? names_ : given_;
    if (!names.empty()) {
      if (is_wanted_number(names[0]) || common_name(names[0])) return false;
      return is_label(names[0]) || first.words > 0 || first.fractions == 0;
    }
    if (subject_.convention == Convention::listed) return subject_.wanted[0].is_text;
    return first.words > 0 || first.values.empty();
  }

  /// Passes titles, units and a count. Whatever might be a damaged row is taken for a row.
  void find_first_row() {
    std::size_t passed = 0;
    for (; first_row_ < lines_.size(); ++first_row_) {
      const Line& line = lines_[first_row_];
      const auto cells = cells_of(line);
      const std::size_t numeric = count_numeric(cells);
      if (cells.empty() || first_row_ == header_) continue;
      if (const auto count = count_on(line.text)) {
        if (layout_.count.value_or(0) > 0) break;
        layout_.count = count;
        continue;
      }
      const bool is_row =
          header_ ? first_row_ > *header_ && numeric > 0
                  : numeric >= 3 || (numeric == 2 && cells.size() <= std::max<std::size_t>(width_, 3));
      if (is_row) break;
      title_ = first_row_;
      ++passed;
    }
    if (first_row_ == lines_.size()) return;
    layout_.lines_above = lines_[first_row_].number - 1;
    if (passed > 0) {
      monitor_.notice(fmt::format("{}: skipping {} line(s) of text above the {}s, down to {}", input_.name(),
                                  passed, subject_.row, excerpt(lines_[*title_].text)));
    }
  }

  /// A file that has a header, a count of 0, or nothing at all.
  void name_empty_table() {
    if (title_ && (!header_ || *title_ > *header_)) {
      input_.fail_at_line(
          lines_[*title_].number,
          fmt::format("neither {} nor any line above it has three numbers; {}", excerpt(lines_[*title_].text),
                      subject_.convention == Convention::listed
                          ? subject_.remedy
                          : "check that the file has the format that its name says, or give --input-format"));
    }
    if (!header_ && !layout_.count && subject_.convention == Convention::pts) {
      input_.fail_at_line(1, "the file has no count and no points; copy or export it again");
    }
    layout_.lines_above = lines_.empty() ? 0 : lines_.back().number;
    const Names names = !given_.empty() ? given_ : header_ ? names_ : wanted_names();
    for (const std::string& name : names) {
      const bool is_kept = !name.empty() && (given_.empty() || name != left_out);
      layout_.plan.columns.push_back({name, name, is_kept ? Holding::numbers : Holding::anything});
    }
    layout_.plan.required = names.size();
  }

  Names wanted_names() const {
    Names names;
    for (const WantedColumn& column : subject_.wanted) names.push_back(column.name);
    return names;
  }

  RowSamples sample_rows() {
    if (width_ == 0) width_ = cells_of(lines_[first_row_]).size();
    check_column(input_, lines_[first_row_].number, "", width_);
    RowSamples rows{.dialect = layout_.dialect, .width = width_, .is_counted = layout_.count.has_value()};
    rows.columns.resize(width_);
    for (const Line& line : std::span(lines_).subspan(first_row_)) {
      const auto cells = cells_of(line);
      const bool is_totals = &line == &lines_.back() && has_totals_label(cells) && rows.count > 0;
      if (line.text == layout_.header || is_totals) continue;
      if (cells.size() == width_ || count_numeric(cells) >= 3) rows.add(cells);
    }
    return rows;
  }

  void name_columns(const RowSamples& rows) {
    const Names& names = given_.empty() ? names_ : given_;
    std::optional<ColumnPlan> plan;
    if (!names.empty()) plan = plan_columns(names, rows, subject_);
    // Words such as "# x y z in metres" are only a comment.
    const bool is_remark = given_.empty() && header_ && comment_text(layout_.header) &&
                           names.size() > width_ && names[0] == "x" && names[1] == "y" && names[2] == "z";
    if (plan) {
      for (std::size_t i = 0; i < std::min(headings_.size(), plan->columns.size()) && given_.empty(); ++i)
        plan->columns[i].heading = headings_[i];
    } else if (names.empty() || (is_remark && rows.filled_width() >= 3)) {
      refuse_unknown_header(rows);
      plan = subject_.convention == Convention::listed ? plan_columns(wanted_names(), rows, subject_)
                                                       : guess(rows);
    }
    if (!plan) {
      input_.fail_at_line(
          lines_[first_row_].number,
          fmt::format("the {}s have {} values, but {} names {} columns; correct the file, or {}",
                      subject_.row, width_, given_.empty() ? "the header" : "--columns", names.size(),
                      subject_.remedy));
    }
    layout_.plan = std::move(*plan);
    warn_of_stray_words(rows);
  }

  /// A few words among measurements are more likely damage than names.
  void warn_of_stray_words(const RowSamples& rows) const {
    for (std::size_t i = 1; i < layout_.plan.columns.size(); ++i) {
      const TableColumn& column = layout_.plan.columns[i];
      const ColumnSample& sample = rows.column(i);
      if (column.holding != Holding::text || is_label(column.name) || sample.words == 0 ||
          sample.words > sample.fractions)
        continue;
      monitor_.warn(
          fmt::format("{}: the column {} has words among its numbers, and is read as text; if they mark "
                      "gaps, write n/a for them",
                      input_.name(), excerpt(column.name)));
    }
  }

  /// Refuses a line of names just above the rows that does not say which are the wanted columns.
  void refuse_unknown_header(const RowSamples& rows) const {
    if (!title_) return;
    const auto cells = cells_of(lines_[*title_]);
    const bool named = layout_.dialect.separator != ' ' || mentions_a_column(cells, subject_) ||
                       (subject_.convention == Convention::listed && cells.size() == width_);
    if (!named || cells.size() < std::max<std::size_t>(rows.filled_width(), 2) || is_missing(cells[1]))
      return;
    input_.fail_at_line(
        lines_[*title_].number,
        fmt::format("the header {} does not say which column is {}; {}", excerpt(lines_[*title_].text),
                    subject_.missing(header_names(cells, subject_)), subject_.remedy));
  }

  ColumnPlan guess(const RowSamples& rows) {
    const Line& line = lines_[first_row_];
    const GuessedColumns guessed = guess_columns(rows, subject_);
    if (guessed.numbers < 3) {
      input_.fail_at_line(line.number,
                          fmt::format("{} has {} numbers, but a point needs 3; export x, y and z",
                                      excerpt(line.text), guessed.numbers));
    }
    if (guessed.may_be_numbered) {
      input_.fail_at_line(line.number,
                          fmt::format("the first column of numbers may be a point number or x, as they are "
                                      "all whole; {}",
                                      subject_.remedy));
    }
    Names names;
    for (const TableColumn& column : guessed.plan.columns) {
      if (column.is_kept() && column.holding != Holding::words_if_any) names.push_back(column.name);
    }
    const std::string message =
        fmt::format("{}: there is no header, so the columns are taken as {}; --columns names them otherwise",
                    input_.name(), listed(names));
    if (guessed.has_unknown) {
      monitor_.warn(message);
    } else if (names.size() > 3 && subject_.convention == Convention::none) {
      monitor_.notice(message);
    }
    return guessed.plan;
  }

  InputBuffer& input_;
  const Subject& subject_;
  Monitor& monitor_;
  std::vector<Line> lines_;
  std::string_view numbered_header_;
  Names given_;
  Names names_;
  Views headings_;
  std::optional<std::size_t> header_;  // These three are places in `lines_`.
  std::optional<std::size_t> title_;
  std::size_t first_row_ = 0;
  std::size_t width_ = 0;
  Layout layout_;
};

}  // namespace

Layout find_layout(InputBuffer& input, const Subject& subject, std::string_view names, Monitor& monitor) {
  return LayoutFinder(input, subject, names, monitor).find();
}

Names names_from_option(std::string_view option, const Subject& subject) {
  const auto cells = split(option, {option.find(',') == std::string_view::npos ? ' ' : ','});
  Names names = header_names(cells, subject);
  for (std::size_t i = 0; i < names.size(); ++i) {
    if (cells[i].empty() || cells[i] == "-" || cells[i] == left_out) names[i] = std::string(left_out);
  }
  if (const std::string missing = subject.missing(names); !missing.empty()) {
    throw UsageError(fmt::format(
        "--columns {} does not name {}; list the file's columns in order, with _ for any to leave out",
        excerpt(option), missing));
  }
  return names;
}

std::optional<std::uint64_t> count_on(std::string_view line) {
  constexpr std::string_view around = " \t,;\"";
  line.remove_prefix(std::min(line.size(), line.find_first_not_of(around)));
  return parse_count(line.substr(0, line.find_last_not_of(around) + 1));
}

}  // namespace pointsweep::text
