// Polygons in well-known text. Whatever stands between the geometries is passed over, so a CSV file with a
// column of them will do, as will rows copied from a GIS and the SRID prefix of PostGIS.

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cstdio>
#include <string>

#include "core/base/numbers.h"
#include "core/base/words.h"
#include "operators/selecting/polygon_text.h"

namespace pointsweep {
namespace {

constexpr std::size_t longest_word = 80;
constexpr std::array curved{"curvepolygon", "multisurface"};
constexpr std::array without_area{"point",          "multipoint",    "linestring", "multilinestring",
                                  "circularstring", "compoundcurve", "multicurve"};

bool is_letter(int c) {
  return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z');
}

bool starts_number(int c) {
  return (c >= '0' && c <= '9') || c == '-' || c == '+' || c == '.';
}

class WktReader {
 public:
  WktReader(PolygonText& text, Polygons& polygons) : text_(text), polygons_(polygons) {}

  void read() {
    std::string kind;
    while (text_.peek() != EOF) {
      if (!is_letter(text_.peek())) {
        if (text_.sbumpc() == '(') read_shape(kind);
        kind.clear();
        continue;
      }
      std::string word = lower_case(take(is_letter));
      // No kind ends in these, which say what else a vertex has.
      if (word.ends_with('m')) word.pop_back();
      if (word.ends_with('z')) word.pop_back();
      if (!word.empty()) kind = word;
    }
  }

 private:
  template <class Belongs>
  std::string take(Belongs belongs) {
    std::string word;
    while (word.size() < longest_word && belongs(text_.sgetc())) word += static_cast<char>(text_.sbumpc());
    return word;
  }

  bool accept(char wanted) { return text_.peek() == wanted && text_.sbumpc() != EOF; }

  void expect(char wanted) {
    if (accept(wanted)) return;
    text_.fail(fmt::format("'{}' is missing{}; write a polygon as POLYGON ((0 0, 10 0, 0 10, 0 0))", wanted,
                           text_.peek() == EOF ? " at the end of the file" : ""));
  }

  /// The rest of a list whose bracket is open.
  template <class Read>
  void read_list(Read read_item) {
    do {
      read_item();
    } while (accept(','));
    expect(')');
  }

  /// Opens a member of a list, unless it is the word EMPTY.
  bool open() {
    if (is_letter(text_.peek()) && lower_case(take(is_letter)) == "empty") return false;
    expect('(');
    return true;
  }

  /// After its first bracket.
  void read_shape(const std::string& kind) {
    if (std::ranges::count(curved, kind) != 0) {
      text_.fail(
          "polygons with curves cannot be read; convert them, as with `ogr2ogr -nlt CONVERT_TO_LINEAR`");
    }
    if (text_.peek() != '(' && text_.peek() != EOF && !starts_number(text_.peek()) && kind != "multipolygon")
      return;
    if (kind == "polygon") {
      read_polygon();
    } else if (kind == "multipolygon") {
      read_list([&] {
        if (open()) read_polygon();
      });
    } else if (std::ranges::count(without_area, kind) != 0) {
      ++polygons_.other_shapes;
    }
  }

  void read_polygon() {
    read_list([&] {
      if (open()) read_list([&] { read_vertex(); });
      if (!polygons_.end_ring()) text_.fail("a ring has fewer than three vertices; mend the polygon");
    });
    polygons_.end_polygon();
  }

  void read_vertex() {
    std::array<double, 4> numbers{};
    std::size_t count = 0;
    for (; count < numbers.size() && (starts_number(text_.peek()) || is_letter(text_.peek())); ++count) {
      const std::string word = take([](int c) { return starts_number(c) || is_letter(c); });
      const std::optional<double> number = parse_real(word);
      if (!number || (count < 2 && !is_plausible(*number))) {
        text_.fail(fmt::format("{} is not a coordinate; mend the polygon", excerpt(word)));
      }
      numbers[count] = *number;
    }
    if (count < 2)
      text_.fail("a vertex needs x and y; put a blank between them, and commas between vertices");
    polygons_.vertices.push_back({numbers[0], numbers[1]});
  }

  PolygonText& text_;
  Polygons& polygons_;
};

}  // namespace

void read_wkt(PolygonText& text, Polygons& polygons) {
  WktReader(text, polygons).read();
}

}  // namespace pointsweep
