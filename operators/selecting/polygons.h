#pragma once

#include <cstddef>
#include <cstdint>

#include "core/system/byte_source.h"
#include "core/system/memory.h"

namespace pointsweep {

struct Vertex {
  double x, y;

  friend bool operator==(const Vertex&, const Vertex&) = default;
};

/// Polygons, each of one or more rings. A ring ends with its first vertex again.
struct Polygons {
  explicit Polygons(Charge charge) : vertices(charge), ring_ends(charge), polygon_ends(charge) {}

  /// Closes the ring of the latest vertices, if there are any. False if they are fewer than three.
  [[nodiscard]] bool end_ring();
  /// Makes a polygon of the latest rings, if there are any.
  void end_polygon();
  /// Forgets all but the first polygons.
  void keep(std::size_t count);

  Buffer<Vertex> vertices;
  Buffer<std::size_t> ring_ends;     ///< In `vertices`.
  Buffer<std::size_t> polygon_ends;  ///< In `ring_ends`.
  std::uint64_t other_shapes = 0;    ///< The points and lines that the file has as well.
};

/// Whether arithmetic with such a coordinate is safe.
constexpr bool is_plausible(double coordinate) {
  return coordinate > -1e30 && coordinate < 1e30;
}

/// Reads GeoJSON or WKT, whichever the text is. An InputError if it is malformed or has no polygon.
Polygons read_polygons(ByteSource& source, Charge charge);

}  // namespace pointsweep
