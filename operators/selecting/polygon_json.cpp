// Polygons in GeoJSON (RFC 7946), in sequences of it, and in the JSON of ArcGIS. No document is built, so a
// vertex takes only its two numbers.

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cstdio>
#include <istream>
#include <nlohmann/json.hpp>
#include <string>
#include <utility>
#include <vector>

#include "core/base/words.h"
#include "operators/selecting/polygon_text.h"

namespace pointsweep {
namespace {

class GeoJsonReader {
 public:
  GeoJsonReader(PolygonText& text, Polygons& polygons) : text_(text), polygons_(polygons) {}

  bool null() { return in_coordinates() && count_ >= 2 ? true : not_a_number(); }
  bool boolean(bool /*value*/) { return not_a_number(); }
  bool binary(nlohmann::json::binary_t& /*value*/) { return not_a_number(); }
  bool number_integer(std::int64_t value) { return number(static_cast<double>(value)); }
  bool number_unsigned(std::uint64_t value) { return number(static_cast<double>(value)); }
  bool number_float(double value, const std::string& /*spelling*/) { return number(value); }

  bool string(const std::string& value) {
    if (is_in("type")) objects_.back().type = lower_case(value);
    return not_a_number();
  }

  bool key(const std::string& name) {
    if (ignored_ == 0) objects_.back().key = name;
    return true;
  }

  bool start_object(std::size_t /*size*/) {
    not_a_number();
    const bool holds_shapes =
        objects_.empty() || is_in("features") || is_in("geometry") || is_in("geometries");
    if (ignored_ != 0 || !holds_shapes || objects_.size() == deepest) {
      ++ignored_;
    } else {
      objects_.emplace_back();
    }
    return true;
  }

  bool end_object() {
    if (ignored_ != 0) {
      --ignored_;
    } else {
      judge(objects_.back());
      objects_.pop_back();
    }
    return true;
  }

  bool start_array(std::size_t /*size*/) {
    if (!is_in("coordinates") && !is_in("rings")) return true;
    Object& object = objects_.back();
    if (depth_++ == 0 && object.vertex_depth == 0) object.earlier_polygons = polygons_.polygon_ends.size();
    if (object.key == "rings") object.type = "polygon";
    return true;
  }

  bool end_array() {
    if (!in_coordinates()) return true;
    Object& object = objects_.back();
    const int height = object.vertex_depth - depth_--;
    if (height == 0) {
      if (std::exchange(count_, 0) < 2) fail("a position has fewer than two numbers");
      polygons_.vertices.push_back({position_[0], position_[1]});
    }
    if (height == 1 && !polygons_.end_ring()) object.has_short_ring = true;
    if (height == 2) polygons_.end_polygon();
    return true;
  }

  bool parse_error(std::size_t /*position*/, const std::string& token,
                   const nlohmann::json::exception& /*error*/) {
    fail(text_.sgetc() == EOF ? "the JSON ends too soon"
                              : fmt::format("the JSON is malformed at {}", excerpt(token)));
  }

 private:
  static constexpr std::size_t deepest = 64;

  /// One that may be or hold a geometry. Its type may come after its coordinates.
  struct Object {
    std::string key;
    std::string type;
    int vertex_depth = 0;  ///< The number of arrays around the numbers of its coordinates, once one was seen.
    std::size_t earlier_polygons = 0;
    bool has_short_ring = false;
  };

  [[noreturn]] void fail(std::string_view problem) const {
    text_.fail(fmt::format("{}; export the file again", problem));
  }
  bool is_in(std::string_view key) const {
    return ignored_ == 0 && !objects_.empty() && objects_.back().key == key;
  }
  bool in_coordinates() const { return depth_ != 0; }

  bool not_a_number() const {
    if (in_coordinates()) fail("the coordinates hold something other than numbers");
    return true;
  }

  bool number(double value) {
    if (!in_coordinates()) return true;
    int& vertex_depth = objects_.back().vertex_depth;
    if (vertex_depth != 0 && vertex_depth != depth_) fail("the coordinates are nested unevenly");
    vertex_depth = depth_;
    if (count_ < position_.size()) {
      if (!is_plausible(value)) fail(fmt::format("{} is not a coordinate", value));
      position_[count_++] = value;
    }
    return true;
  }

  void judge(const Object& object) {
    if (object.vertex_depth == 0) return;
    if (object.type == "polygon" || object.type == "multipolygon") {
      const int wanted = object.type == "polygon" ? 3 : 4;
      if (object.vertex_depth != wanted)
        fail(fmt::format("a {} needs coordinates {} brackets deep", object.type, wanted));
      if (object.has_short_ring) fail("a ring has fewer than three vertices");
    } else {
      if (object.type.empty()) fail("a geometry has no type");
      polygons_.keep(std::min(object.earlier_polygons, polygons_.polygon_ends.size()));
      ++polygons_.other_shapes;
    }
  }

  PolygonText& text_;
  Polygons& polygons_;
  std::vector<Object> objects_;
  std::size_t ignored_ = 0;  // The depth within an object such as the properties of a feature.
  int depth_ = 0;            // The arrays that are open within coordinates.
  std::array<double, 2> position_{};
  std::size_t count_ = 0;
};

}  // namespace

void read_geojson(PolygonText& text, Polygons& polygons) {
  std::istream stream(&text);
  while (text.peek() != EOF) {
    GeoJsonReader reader(text, polygons);
    nlohmann::json::sax_parse(stream, &reader, nlohmann::json::input_format_t::json, false);
  }
}

}  // namespace pointsweep
