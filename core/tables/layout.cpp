#include "core/tables/layout.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "core/base/common_names.h"
#include "core/tables/limits.h"
#include "pointsweep/error.h"

namespace pointsweep::text {
namespace {

using Names = std::vector<std::string>;

constexpr std::string_view use_columns =
    "name the columns with --columns, such as --columns _,x,y,z,intensity";
constexpr std::string_view skipped = "_";

bool has_coordinates(const Names& names) {
  return missing_coordinates(names).empty();
}

Names names_from_option(std::string_view option) {
  const auto cells = split(option, {option.find(',') == std::string_view::npos ? ' ' : ','});
  Names names = header_names(cells);
  for (std::size_t i = 0; i < names.size(); ++i) {
    if (cells[i].empty() || cells[i] == "-" || cells[i] == skipped) names[i] = std::string(skipped);
  }
  if (!has_coordinates(names)) {
    throw UsageError(fmt::format(
        "--columns {} does not name {}; list the file's columns in order, with _ for any to leave out",
        excerpt(option), missing_coordinates(names)));
  }
  return names;
}

class LayoutFinder {
 public:
  LayoutFinder(InputBuffer& input, Convention convention, std::string_view option, Monitor& monitor)
      : input_(input), convention_(convention), monitor_(monitor), lines_(sample_lines(input)) {
    if (!option.empty()) given_ = names_from_option(option);
    layout_.dialect = find_dialect(lines_);
  }

  Layout find() {
    find_numbered_header();
    find_width();
    find_header();
    find_first_point();
    if (first_point_ == lines_.size()) {
      name_empty_table();
    } else {
      sample_columns();
      name_columns();
    }
    return std::move(layout_);
  }

 private:
  std::vector<std::string_view> cells_of(const Line& line) const {
    return comment_text(line.text) ? std::vector<std::string_view>() : split(line.text, layout_.dialect);
  }

  /// Names may be numbers, such as wavelengths. Such a header is told from a first point with labels by
  /// the next line, which has numbers where it has x, y and z; if there is none, by no number coming first.
  /// It has no say in the dialect or the width.
  void find_numbered_header() {
    const auto line =
        std::ranges::find_if(lines_, [&](const Line& any) { return count_numeric(cells_of(any)) >= 3; });
    const Names names = line == lines_.end() ? Names() : names_on(*line);
    if (names.empty()) return;
    const std::span<const Line> rest(line + 1, lines_.end());
    const Dialect dialect = find_dialect(rest);
    const auto next = std::ranges::find_if(rest, [](const Line& any) { return !comment_text(any.text); });
    if (next == rest.end()) {
      if (std::any_of(names.begin(), std::ranges::find_if(names, is_coordinate), is_numeric)) return;
    } else {
      const auto cells = split(next->text, dialect);
      for (std::size_t i = 0; i < std::min(names.size(), cells.size()); ++i) {
        if (is_coordinate(names[i]) && !is_numeric(cells[i]) && !is_missing(cells[i])) return;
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

  /// The names on a line, if they include x, y and z. A header may have another separator than the data.
  Names names_on(const Line& line) const {
    const std::string_view text = comment_text(line.text).value_or(line.text);
    for (const char separator : {layout_.dialect.separator, ';', ',', '\t', '|', ' '}) {
      auto cells = split(text, {separator});
      while (!cells.empty() && cells.back().empty()) cells.pop_back();
      if (cells.size() < 3 || !mentions_an_axis(cells)) continue;
      if (Names names = header_names(cells); has_coordinates(names)) return names;
    }
    return {};
  }

  /// The last line above the points that names x, y and z.
  void find_header() {
    for (std::size_t i = 0; i < lines_.size(); ++i) {
      const auto cells = cells_of(lines_[i]);
      if (cells.size() == width_ && count_numeric(cells) >= 3 && lines_[i].text != numbered_header_) return;
      if (header_ && !comment_text(lines_[*header_].text) && cells.empty()) continue;
      if (Names names = names_on(lines_[i]); !names.empty()) {
        for (const std::string& name : names) check_column(input_, lines_[i].number, name, names.size());
        header_ = i;
        names_ = std::move(names);
        layout_.header = lines_[i].text;
      }
    }
  }

  /// Passes titles, units and a count. Whatever might be a damaged point is taken for a point.
  void find_first_point() {
    std::size_t passed = 0;
    for (; first_point_ < lines_.size(); ++first_point_) {
      const Line& line = lines_[first_point_];
      const auto cells = cells_of(line);
      const std::size_t numeric = count_numeric(cells);
      if (cells.empty() || first_point_ == header_) continue;
      if (const auto count = count_on(line.text)) {
        if (layout_.count.value_or(0) > 0) break;
        layout_.count = count;
        continue;
      }
      const bool is_point =
          header_ ? first_point_ > *header_ && numeric > 0
                  : numeric >= 3 || (numeric == 2 && cells.size() <= std::max<std::size_t>(width_, 3));
      if (is_point) break;
      title_ = first_point_;
      ++passed;
    }
    if (first_point_ == lines_.size()) return;
    layout_.lines_above = lines_[first_point_].number - 1;
    if (passed > 0) {
      monitor_.notice(fmt::format("{}: skipping {} line(s) of text above the points, down to {}",
                                  input_.name(), passed, excerpt(lines_[*title_].text)));
    }
  }

  /// A file that has a header, a count of 0, or nothing at all.
  void name_empty_table() {
    if (title_ && (!header_ || *title_ > *header_)) {
      input_.fail_at_line(
          lines_[*title_].number,
          fmt::format("neither {} nor any line above it has three numbers; check that the file has the "
                      "format that its name says, or give --input-format",
                      excerpt(lines_[*title_].text)));
    }
    if (!header_ && !layout_.count && convention_ == Convention::pts) {
      input_.fail_at_line(1, "the file has no count and no points; copy or export it again");
    }
    layout_.lines_above = lines_.empty() ? 0 : lines_.back().number;
    const Names names = !given_.empty() ? given_ : header_ ? names_ : Names{"x", "y", "z"};
    for (const std::string& name : names) layout_.columns.push_back({name == skipped ? "" : name});
  }

  void sample_columns() {
    if (width_ == 0) width_ = cells_of(lines_[first_point_]).size();
    check_column(input_, lines_[first_point_].number, "", width_);
    samples_.resize(width_);
    for (const Line& line : std::span(lines_).subspan(first_point_)) {
      const auto cells = cells_of(line);
      if (cells.size() != width_ || line.text == layout_.header) continue;
      for (std::size_t i = 0; i < width_; ++i) samples_[i].add(cells[i], layout_.dialect.decimal_mark);
    }
    filled_width_ = width_;
    while (filled_width_ > 0 && samples_[filled_width_ - 1].is_empty()) --filled_width_;
  }

  void name_columns() {
    Names names = !given_.empty() ? given_ : names_;
    const bool fits = names.size() >= filled_width_ && names.size() <= width_;
    // Words such as "# x y z in metres" are only a comment.
    const bool is_remark = given_.empty() && header_ && comment_text(layout_.header) &&
                           names.size() > width_ && names[0] == "x" && names[1] == "y" && names[2] == "z";
    if (names.empty() || (is_remark && filled_width_ >= 3)) {
      names = guess();
    } else if (!fits) {
      input_.fail_at_line(
          lines_[first_point_].number,
          fmt::format("the points have {} values, but {} names {} columns; correct the file, or {}", width_,
                      given_.empty() ? "the header" : "--columns", names.size(), use_columns));
    }
    names.resize(width_);
    make_columns(names);
  }

  /// Refuses a line of names just above the points that does not say which are the coordinates.
  void refuse_unknown_header() const {
    if (!title_) return;
    const auto cells = cells_of(lines_[*title_]);
    const bool named = layout_.dialect.separator != ' ' || mentions_an_axis(cells);
    if (!named || cells.size() < std::max<std::size_t>(filled_width_, 2) || is_missing(cells[1])) return;
    input_.fail_at_line(
        lines_[*title_].number,
        fmt::format("the header {} does not say which column is {}; {}", excerpt(lines_[*title_].text),
                    missing_coordinates(header_names(cells)), use_columns));
  }

  Names guess() {
    refuse_unknown_header();
    const std::uint64_t line = lines_[first_point_].number;
    std::vector<std::size_t> places;
    std::vector<ColumnSample> numbers;
    for (std::size_t i = 0; i < width_; ++i) {
      if (samples_[i].numeric == 0) continue;
      places.push_back(i);
      numbers.push_back(samples_[i]);
    }
    if (numbers.size() < 3) {
      input_.fail_at_line(line, fmt::format("{} has {} numbers, but a point needs 3; export x, y and z",
                                            excerpt(lines_[first_point_].text), numbers.size()));
    }
    if (convention_ == Convention::none && starts_with_point_numbers(numbers)) {
      input_.fail_at_line(
          line, fmt::format("the first column counts up, so it may be a point number or x; {}", use_columns));
    }
    const Names guessed = guess_names(numbers, convention_);
    Names names(width_);
    for (std::size_t i = 0; i < places.size(); ++i) {
      names[places[i]] = guessed[i].empty() ? fmt::format("column{}", places[i] + 1) : guessed[i];
    }
    report_guess(names, std::count(guessed.begin(), guessed.end(), "") > 0);
    return names;
  }

  void report_guess(Names names, bool has_unknown) {
    std::erase(names, "");
    const std::string message =
        fmt::format("{}: there is no header, so the columns are taken as {}; --columns names them otherwise",
                    input_.name(), listed(names));
    if (has_unknown) {
      monitor_.warn(message);
    } else if (names.size() > 3 && convention_ == Convention::none) {
      monitor_.notice(message);
    }
  }

  void make_columns(Names& names) {
    Names left_out;
    for (std::size_t i = 0; i < width_; ++i) {
      TextColumn& column = layout_.columns.emplace_back();
      if (names[i] == skipped) continue;
      column.must_be_empty = names[i].empty() && samples_[i].is_empty();
      if (column.must_be_empty) continue;
      if (names[i].empty()) names[i] = unused_name(names, fmt::format("column{}", i + 1));
      if (is_coordinate(names[i])) {
        column.name = names[i];
      } else if (samples_[i].is_text()) {
        left_out.push_back(excerpt(names[i]));
      } else {
        column = {names[i], samples_[i].type()};
      }
    }
    if (!left_out.empty()) {
      monitor_.warn(
          fmt::format("{}: a point's columns are numbers, so these columns of text are left out: {}",
                      input_.name(), listed(left_out)));
    }
  }

  static std::string unused_name(const Names& names, std::string name) {
    while (std::find(names.begin(), names.end(), name) != names.end()) name += '_';
    return name;
  }

  InputBuffer& input_;
  Convention convention_;
  Monitor& monitor_;
  std::vector<Line> lines_;
  std::string_view numbered_header_;
  Names given_;
  Names names_;
  std::optional<std::size_t> header_;  // These three are places in `lines_`.
  std::optional<std::size_t> title_;
  std::size_t first_point_ = 0;
  std::size_t width_ = 0;
  std::size_t filled_width_ = 0;  // Without the empty columns at the end.
  std::vector<ColumnSample> samples_;
  Layout layout_;
};

}  // namespace

Layout find_layout(InputBuffer& input, Convention convention, std::string_view names, Monitor& monitor) {
  return LayoutFinder(input, convention, names, monitor).find();
}

std::optional<std::uint64_t> count_on(std::string_view line) {
  constexpr std::string_view around = " \t,;\"";
  line.remove_prefix(std::min(line.size(), line.find_first_not_of(around)));
  return parse_count(line.substr(0, line.find_last_not_of(around) + 1));
}

}  // namespace pointsweep::text
