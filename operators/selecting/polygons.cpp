#include "operators/selecting/polygons.h"

#include <fmt/core.h>

#include <algorithm>
#include <cstdio>

#include "operators/selecting/polygon_text.h"
#include "pointsweep/error.h"

namespace pointsweep {
namespace {

std::size_t last_of(const Buffer<std::size_t>& ends) {
  return ends.empty() ? 0 : ends.back();
}

}  // namespace

bool Polygons::end_ring() {
  const std::size_t first = last_of(ring_ends);
  if (vertices.size() == first) return true;
  if (const Vertex start = vertices[first]; vertices.back() != start) vertices.push_back(start);
  ring_ends.push_back(vertices.size());
  return vertices.size() - first > 3;
}

void Polygons::end_polygon() {
  if (ring_ends.size() > last_of(polygon_ends)) polygon_ends.push_back(ring_ends.size());
}

void Polygons::keep(std::size_t count) {
  polygon_ends.resize(count);
  ring_ends.resize(last_of(polygon_ends));
  vertices.resize(last_of(ring_ends));
}

PolygonText::int_type PolygonText::underflow() {
  line_ += std::count(eback(), egptr(), '\n');
  const std::size_t count = source_.read(std::as_writable_bytes(std::span(block_)));
  setg(block_.data(), block_.data(), block_.data() + count);
  return count == 0 ? EOF : traits_type::to_int_type(block_[0]);
}

int PolygonText::peek() {
  // Controls count as well: one of them stands between the records of a GeoJSON sequence.
  while (sgetc() != EOF && sgetc() <= ' ') sbumpc();
  return sgetc();
}

void PolygonText::fail(std::string_view problem) const {
  throw InputError(
      fmt::format("{}, line {}: {}", name(), line_ + std::count(eback(), gptr(), '\n'), problem));
}

Polygons read_polygons(ByteSource& source, Charge charge) {
  PolygonText text(source);
  Polygons polygons(charge);
  const int first = text.peek();
  first == '{' || first == '[' ? read_geojson(text, polygons) : read_wkt(text, polygons);
  if (!polygons.polygon_ends.empty()) return polygons;
  throw InputError(
      fmt::format("{}: {}", source.name(),
                  polygons.other_shapes != 0
                      ? "it has points or lines, but no polygon; buffer them, or turn the lines into polygons"
                      : "it has no polygon in GeoJSON or WKT; convert other formats, as with `ogr2ogr "
                        "area.geojson area.shp`"));
}

}  // namespace pointsweep
