#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "stream/formats/common/format.h"
#include "stream/formats/common/records.h"

namespace pointsweep::ply {

struct Header {
  Encoding encoding = Encoding::text;
  std::vector<Element> elements;
  std::size_t vertices = 0;  ///< Which of the elements holds the points.
  Metadata metadata;
  bool has_packed_colour =
      false;  ///< `alpha` is not declared in the file, and red and blue are swapped there.
};

/// Leaves `input` at the first record.
Header read_header(InputBuffer& input);

std::string_view type_name(ScalarType type);
std::string_view encoding_name(Encoding encoding);

}  // namespace pointsweep::ply
