#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "stream/formats/common/format.h"

namespace pointsweep {

/// What `Arrays::header` holds.
struct KeptHeader {
  /// From bytes that `pack` made; a UsageError for any others. The runtime outlives the result.
  static KeptHeader unpack(std::string_view bytes, Runtime& runtime);
  /// Texts are left out: they travel with their columns.
  std::string pack() const;

  Schema schema;  ///< As stored, with the scales.
  Metadata metadata;
  std::uint64_t count = 0;
  std::string wkt;  ///< What `Arrays::crs` got. While it still says that, the file's own spelling is kept.
};

}  // namespace pointsweep
