#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "stream/formats/common/byte_spool.h"
#include "stream/formats/common/element.h"
#include "stream/formats/common/encoding.h"
#include "stream/formats/common/format.h"

namespace pointsweep {

/// What a file has besides its vertices, such as faces, in PLY's terms. It names vertices by their numbers.
struct Mesh {
  explicit Mesh(Runtime& runtime) : records(runtime, "the faces of a mesh") {}

  /// The element whose records are polygons, if there is one.
  const Element* faces() const;
  /// What a format with this much room loses of it, in words; empty if nothing.
  std::string describe_beyond(MeshRoom room) const;
  /// Whether it is only the camera that PCL adds to every cloud.
  bool is_incidental() const;

  std::vector<Element> elements;    ///< Each has records.
  ByteSpool records;                ///< Of one element after another, little-endian and packed.
  std::vector<std::string> unread;  ///< What else the file has, which no output gets.
};

/// Writes the records of all elements.
void write_elements(const Mesh& mesh, Encoding encoding, ByteSink& sink, Runtime& runtime);

/// Writes a line of text for each face. `print` appends it, given the numbers of the face's vertices.
using FacePrinter = std::function<void(std::span<const std::int64_t> corners, std::string& text)>;
void write_faces(const Mesh& mesh, const FacePrinter& print, ByteSink& sink, Runtime& runtime);

}  // namespace pointsweep
