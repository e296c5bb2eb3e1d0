#include "stream/formats/ply/header.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "core/base/numbers.h"
#include "core/base/words.h"
#include "stream/formats/common/header_lines.h"
#include "stream/formats/common/notes.h"

namespace pointsweep::ply {
namespace {

using Words = std::span<const std::string_view>;

class HeaderParser {
 public:
  explicit HeaderParser(InputBuffer& input) : input_(input) {}

  Header parse() {
    if (input_.peek(4) == "ply\r" && input_.peek(5) != "ply\r\n") input_.end_lines_at_cr();
    if (const auto first = header_line(input_, "end_header"); lower_case(trimmed(first)) != "ply") {
      input_.fail_at_line(fmt::format(
          "the file starts with {}, not with 'ply'; if it has another format, give --input-format",
          excerpt(first)));
    }
    while (take(header_line(input_, "end_header"))) {
    }
    if (!has_format_) fail("the header has no 'format' line");
    if (!has_vertices_) fail("the header has no 'element vertex' line");
    if (hides_alpha()) declare_alpha();
    if (grid_.width > 0 && grid_.height > 1) header_.metadata.grid = grid_;
    return std::move(header_);
  }

 private:
  [[noreturn]] void fail(std::string_view problem) const {
    input_.fail_at_line(fmt::format("{}; correct the header", problem));
  }

  /// From an `rgb` field of integer type, PCL 1.13 declares red, green and blue, but writes blue, green, red
  /// and alpha. The file is then longer than its header says by exactly a byte a point.
  bool hides_alpha() {
    const std::vector<std::string>& comments = header_.metadata.comments;
    if (header_.encoding != Encoding::little_endian || comments.empty() || comments[0] != "PCL generated")
      return false;
    const std::uint64_t points = header_.elements[header_.vertices].count;
    std::uint64_t bytes = points;
    for (const Element& element : header_.elements) {
      for (const Property& property : element.properties) {
        if (property.length_type && element.count > 0) return false;
        bytes += element.count * size_of(property.type);
      }
    }
    return points > 0 && input_.remaining() == bytes;
  }

  void declare_alpha() {
    std::vector<Property>& properties = header_.elements[header_.vertices].properties;
    const auto is_byte = [](const Property& property, std::string_view name) {
      return property.name == name && property.type == ScalarType::uint8;
    };
    const std::array<std::string_view, 3> colour{"red", "green", "blue"};
    const auto red = std::search(properties.begin(), properties.end(), colour.begin(), colour.end(), is_byte);
    if (red == properties.end()) return;
    properties.insert(red + 3, {"alpha", ScalarType::uint8});
    header_.has_packed_colour = true;
  }

  /// False at the header's end.
  bool take(std::string_view line) {
    std::string_view rest = line;
    const std::string_view keyword = take_word(rest);
    const auto words = words_of(rest);
    if (keyword == "end_header") return false;
    if (keyword == "obj_info" && words.size() == 2 && (words[0] == "num_cols" || words[0] == "num_rows")) {
      (words[0] == "num_cols" ? grid_.width : grid_.height) = parse_count(words[1]).value_or(0);
    } else if (keyword == "comment" || keyword == "obj_info") {
      parse_note(rest, header_.metadata);
    } else if (keyword == "format" && words.size() == 2) {
      take_format(words);
    } else if (keyword == "element" && words.size() == 2) {
      take_element(words);
    } else if (keyword == "property" && !words.empty() && words.size() >= (words[0] == "list" ? 4 : 2)) {
      take_property(words);
    } else if (!keyword.empty()) {
      fail(
          fmt::format("{} is not a line of a PLY header, and no 'end_header' came before it", excerpt(line)));
    }
    return true;
  }

  void take_format(Words words) {
    if (parse_real(words[1]) != 1.0) fail(fmt::format("PLY has no version {}, only 1.0", excerpt(words[1])));
    for (const Encoding encoding : {Encoding::text, Encoding::little_endian, Encoding::big_endian}) {
      if (words[0] != encoding_name(encoding)) continue;
      header_.encoding = encoding;
      has_format_ = true;
      return;
    }
    fail(fmt::format("the format {} is not ascii, binary_little_endian or binary_big_endian",
                     excerpt(words[0])));
  }

  void take_element(Words words) {
    check_column(input_, input_.line_number(), words[0], header_.elements.size() + 1);
    const bool vertices = words[0] == "vertex";
    if (vertices && has_vertices_) fail("there is a second 'element vertex'");
    if (vertices) header_.vertices = header_.elements.size();
    has_vertices_ = has_vertices_ || vertices;
    header_.elements.push_back({.noun = vertices ? "points" : excerpt(words[0]) + " elements",
                                .count = header_count(input_, words[1]),
                                .name = std::string(words[0])});
  }

  void take_property(Words words) {
    if (header_.elements.empty()) fail("a property comes before any element");
    Property property;
    if (words[0] == "list") {
      property.length_type = type_of(words[1]);
      if (!is_integer(*property.length_type)) fail("the length of a list must have an integer type");
      words = words.subspan(2);
    }
    property.type = type_of(words[0]);
    property.name.assign(words[1].data(), words.back().data() + words.back().size());
    check_column(input_, input_.line_number(), property.name, ++properties_);
    header_.elements.back().properties.push_back(std::move(property));
  }

  ScalarType type_of(std::string_view word) const {
    if (word == "bool") return ScalarType::uint8;
    for (int i = 0; i <= static_cast<int>(ScalarType::float64); ++i) {
      const auto type = static_cast<ScalarType>(i);
      if (word == type_name(type) || word == name_of(type)) return type;
    }
    fail(fmt::format("{} is not a PLY type, such as uchar, int, float or double", excerpt(word)));
  }

  InputBuffer& input_;
  Header header_;
  Grid grid_;
  std::size_t properties_ = 0;
  bool has_format_ = false;
  bool has_vertices_ = false;
};

}  // namespace

Header read_header(InputBuffer& input) {
  return HeaderParser(input).parse();
}

std::string_view type_name(ScalarType type) {
  constexpr std::array names{"char", "uchar", "short",  "ushort", "int",
                             "uint", "int64", "uint64", "float",  "double"};
  return names[static_cast<std::size_t>(type)];
}

std::string_view encoding_name(Encoding encoding) {
  constexpr std::array names{"ascii", "binary_little_endian", "binary_big_endian"};
  return names[static_cast<std::size_t>(encoding)];
}

}  // namespace pointsweep::ply
