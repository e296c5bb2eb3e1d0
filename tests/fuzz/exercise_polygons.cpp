#include <string>
#include <vector>

#include "operators/selecting/polygon_area.h"
#include "pointsweep/error.h"
#include "tests/fuzz/target.h"
#include "tests/fuzz/workshop.h"
#include "tests/support/byte_streams.h"

namespace pointsweep::fuzz {
namespace {

/// Whatever is read can be indexed, and the index does not contradict itself.
bool exercise_polygons(std::string_view bytes) {
  Workshop workshop;
  test::MemorySource source{std::string(bytes)};
  try {
    Polygons polygons = read_polygons(source, workshop.runtime.charge("polygons"));
    ensure(polygons.ring_ends.back() == polygons.vertices.size() &&
               polygons.polygon_ends.back() == polygons.ring_ends.size(),
           "vertices belong to no polygon");
    const std::vector<Vertex> vertices(polygons.vertices.begin(), polygons.vertices.end());
    const PolygonArea area(std::move(polygons));
    for (const Vertex& vertex : vertices) {
      const Vec3 point = (Vec3{vertex.x, vertex.y, 0} + area.bounds().center()) / 2;
      const auto wrong = area.contains(point.x, point.y) ? PolygonArea::Cover::none : PolygonArea::Cover::all;
      ensure(area.cover({point, point}) != wrong, "a point and the box around it are judged differently");
    }
    return true;
  } catch (const InputError&) {
    return false;
  }
}

const Target polygons_target("polygons", exercise_polygons);

}  // namespace
}  // namespace pointsweep::fuzz
