#include "stream/formats/common/mesh.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "core/base/numbers.h"
#include "core/base/words.h"

namespace pointsweep {
namespace {

bool lists_corners(const Property& property) {
  return property.length_type && is_integer(property.type) &&
         (property.name == "vertex_indices" || property.name == "vertex_index");
}

double number_of(ScalarType type, std::span<const std::byte> value) {
  return Field{.type = type}.get(value.data());
}

/// Calls `visit(property, type, bytes, is_length)` for each value of the next record.
template <class Visitor>
void visit_record(const Element& element, ByteSpool::Cursor& records, const Visitor& visit) {
  for (const Property& property : element.properties) {
    std::uint64_t values = 1;
    if (property.length_type) {
      const auto length = records.take(size_of(*property.length_type));
      values = static_cast<std::uint64_t>(number_of(*property.length_type, length));
      visit(property, *property.length_type, length, true);
    }
    for (; values > 0; --values) visit(property, property.type, records.take(size_of(property.type)), false);
  }
}

/// Gathers small pieces for a sink.
class Outlet {
 public:
  Outlet(ByteSink& sink, Monitor& monitor) : sink_(sink), monitor_(monitor) {}

  std::string& text() {
    if (text_.size() >= 64 * kibibyte) flush();
    return text_;
  }
  void flush() {
    if (!text_.empty()) sink_.write(std::as_bytes(std::span(text_)));
    text_.clear();
    monitor_.advance(0);
  }

 private:
  ByteSink& sink_;
  Monitor& monitor_;
  std::string text_;
};

void append_value(std::string& text, Encoding encoding, ScalarType type, std::span<const std::byte> value) {
  const std::string_view bytes = text_of(value);
  if (encoding == Encoding::little_endian) {
    text += bytes;
  } else if (encoding == Encoding::big_endian) {
    text.append(bytes.rbegin(), bytes.rend());
  } else {
    std::array<char, longest_number> digits{};
    text.append(digits.data(), print_scalar(digits.data(), type, value.data()));
  }
}

}  // namespace

const Element* Mesh::faces() const {
  const auto found = std::ranges::find_if(elements, [](const Element& element) {
    return element.name == "face" && std::ranges::count_if(element.properties, lists_corners) == 1;
  });
  return found == elements.end() ? nullptr : &*found;
}

std::string Mesh::describe_beyond(MeshRoom room) const {
  std::vector<std::string> lost;
  for (const Element& element : elements) {
    if (room == MeshRoom::all) break;
    if (room == MeshRoom::none || &element != faces()) {
      lost.push_back(fmt::format("{} {}", element.count, &element == faces() ? "faces" : element.noun));
      continue;
    }
    for (const Property& property : element.properties) {
      if (!lists_corners(property)) lost.push_back("the faces' " + excerpt(property.name));
    }
  }
  lost.insert(lost.end(), unread.begin(), unread.end());
  return listed(lost);
}

bool Mesh::is_incidental() const {
  return unread.empty() && elements.size() == 1 && elements[0].name == "camera";
}

void write_elements(const Mesh& mesh, Encoding encoding, ByteSink& sink, Runtime& runtime) {
  ByteSpool::Cursor records(mesh.records);
  Outlet outlet(sink, runtime.monitor);
  const bool is_text = encoding == Encoding::text;
  for (const Element& element : mesh.elements) {
    for (std::uint64_t i = 0; i < element.count; ++i) {
      bool is_first = true;
      visit_record(element, records, [&](const Property&, ScalarType type, auto value, bool) {
        if (!std::exchange(is_first, false) && is_text) outlet.text() += ' ';
        append_value(outlet.text(), encoding, type, value);
      });
      if (is_text) outlet.text() += '\n';
    }
  }
  outlet.flush();
}

void write_faces(const Mesh& mesh, const FacePrinter& print, ByteSink& sink, Runtime& runtime) {
  ByteSpool::Cursor records(mesh.records);
  Outlet outlet(sink, runtime.monitor);
  Buffer<std::int64_t> corners(runtime.charge("the faces of a mesh"));
  for (const Element& element : mesh.elements) {
    const bool has_faces = &element == mesh.faces();
    for (std::uint64_t i = 0; i < element.count; ++i) {
      corners.clear();
      visit_record(element, records,
                   [&](const Property& property, ScalarType type, auto value, bool is_length) {
                     if (has_faces && !is_length && lists_corners(property))
                       corners.push_back(std::llround(std::clamp(number_of(type, value), -0x1p62, 0x1p62)));
                   });
      if (has_faces) print(corners, outlet.text());
    }
  }
  outlet.flush();
}

}  // namespace pointsweep
