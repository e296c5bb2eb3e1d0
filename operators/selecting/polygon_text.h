#pragma once

#include <array>
#include <cstdint>
#include <streambuf>
#include <string>
#include <string_view>

#include "core/tables/utf8_source.h"
#include "operators/selecting/polygons.h"

namespace pointsweep {

/// The characters of a file of polygons, with the place for messages.
class PolygonText final : public std::streambuf {
 public:
  explicit PolygonText(ByteSource& source) : source_(source) {}

  const std::string& name() const { return source_.name(); }
  /// Passes white space, and returns the next character without taking it; `EOF` at the end.
  int peek();
  /// Throws an InputError that names the file and the line.
  [[noreturn]] void fail(std::string_view problem) const;

 private:
  int_type underflow() override;

  text::Utf8Source source_;
  std::array<char, 16 * kibibyte> block_;
  std::uint64_t line_ = 1;  // At the start of the block.
};

/// Both add all polygons up to the end of the text.
void read_geojson(PolygonText& text, Polygons& polygons);
void read_wkt(PolygonText& text, Polygons& polygons);

}  // namespace pointsweep
