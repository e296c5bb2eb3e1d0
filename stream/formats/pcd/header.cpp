#include "stream/formats/pcd/header.h"

#include <fmt/core.h>

#include <algorithm>

#include "core/base/numbers.h"
#include "core/base/words.h"
#include "stream/formats/common/header_lines.h"
#include "stream/formats/common/limits.h"
#include "stream/formats/common/notes.h"

namespace pointsweep::pcd {
namespace {

using Words = std::vector<std::string>;

class HeaderParser {
 public:
  explicit HeaderParser(InputBuffer& input) : input_(input) {}

  Header parse() {
    while (take(header_line(input_, "DATA"))) {
    }
    make_entries();
    settle_count();
    return std::move(header_);
  }

 private:
  [[noreturn]] void fail(std::string_view problem) const {
    input_.fail_at_line(fmt::format("{}; correct the header", problem));
  }

  /// False at the header's end.
  bool take(std::string_view line) {
    if (line.starts_with('#')) {
      if (!trimmed(line.substr(1)).starts_with(".PCD")) parse_note(line.substr(1), header_.metadata);
      return true;
    }
    std::string_view rest = line;
    const std::string keyword = lower_case(take_word(rest));
    const std::map<std::string_view, Words*> lists{
        {"fields", &names_}, {"columns", &names_}, {"size", &sizes_}, {"type", &types_}, {"count", &counts_}};
    const std::map<std::string_view, std::optional<std::uint64_t>*> numbers{
        {"width", &width_}, {"height", &height_}, {"points", &points_}};
    if (lists.contains(keyword)) {
      const auto words = words_of(rest);
      check_column(input_, input_.line_number(), "", words.size());
      lists.at(keyword)->assign(words.begin(), words.end());
    } else if (numbers.contains(keyword)) {
      *numbers.at(keyword) = header_count(input_, trimmed(rest));
    } else if (keyword == "viewpoint") {
      take_viewpoint(rest);
    } else if (keyword == "data") {
      take_data(trimmed(rest));
    } else if (!keyword.empty() && keyword != "version") {
      fail(fmt::format("{} is not a line of a PCD header, and no 'DATA' came before it", excerpt(line)));
    }
    return keyword != "data";
  }

  void take_viewpoint(std::string_view rest) {
    std::array<double, 7> values{};
    for (double& value : values) {
      value = parse_real(take_word(rest)).value_or(infinity);
      if (!std::isfinite(value)) fail("VIEWPOINT needs 7 numbers: a position and a quaternion");
    }
    header_.metadata.stations = {{0, Vec3{values[0], values[1], values[2]}}};
    header_.orientation = {values[3], values[4], values[5], values[6]};
  }

  void take_data(std::string_view word) {
    constexpr std::array<std::string_view, 3> kinds{"ascii", "binary", "binary_compressed"};
    const auto* found = std::find(kinds.begin(), kinds.end(), lower_case(word));
    if (found == kinds.end())
      fail(fmt::format("DATA is {}, not ascii, binary or binary_compressed", excerpt(word)));
    header_.data = static_cast<Data>(found - kinds.begin());
  }

  /// The oldest files have no such lines.
  void complete(Words& list, std::string_view keyword, const std::string& usual) const {
    if (list.empty()) list.resize(names_.size(), usual);
    if (list.size() == names_.size()) return;
    fail(fmt::format("FIELDS has {} entries, but {} has {}", names_.size(), keyword, list.size()));
  }

  ScalarType type_of(std::size_t entry) const {
    for (int i = 0; i <= static_cast<int>(ScalarType::float64); ++i) {
      const auto type = static_cast<ScalarType>(i);
      if (types_[entry] == std::string(1, type_letter(type)) && parse_count(sizes_[entry]) == size_of(type))
        return type;
    }
    fail(fmt::format("field {} has TYPE {} and SIZE {}, which is no kind of number", excerpt(names_[entry]),
                     excerpt(types_[entry]), excerpt(sizes_[entry])));
  }

  void make_entries() {
    complete(sizes_, "SIZE", "4");
    complete(types_, "TYPE", "F");
    complete(counts_, "COUNT", "1");
    std::uint64_t columns = 0;
    for (std::size_t i = 0; i < names_.size(); ++i) {
      const std::uint64_t count = header_count(input_, counts_[i]);
      columns += std::min<std::uint64_t>(count, limits::columns + 1);
      check_column(input_, input_.line_number(), names_[i], columns);
      if (count > 0) header_.entries.push_back({names_[i], type_of(i), count});
    }
  }

  void settle_count() {
    if (!points_ && !width_) fail("there is neither POINTS nor WIDTH");
    const std::uint64_t height = height_.value_or(1);
    std::uint64_t cells = 0;
    const bool overflows = __builtin_mul_overflow(width_.value_or(0), height, &cells);
    header_.points = points_.value_or(cells);
    if (width_ && (overflows || cells != header_.points)) {
      fail(fmt::format("WIDTH {} times HEIGHT {} is not POINTS {}", *width_, height, header_.points));
    }
    if (cells > 0 && height > 1) header_.metadata.grid = Grid{cells / height, height};
  }

  InputBuffer& input_;
  Header header_;
  Words names_, sizes_, types_, counts_;
  std::optional<std::uint64_t> width_, height_, points_;
};

}  // namespace

Header read_header(InputBuffer& input) {
  return HeaderParser(input).parse();
}

char type_letter(ScalarType type) {
  return !is_integer(type) ? 'F' : name_of(type).starts_with('u') ? 'U' : 'I';
}

}  // namespace pointsweep::pcd
