#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "stream/crs/units.h"

namespace pointsweep {

/// What WKT 1 or 2 says in so many words: names, codes and units. It spares most runs the loading of PROJ,
/// and finds the sound parts of WKT that is cut, unbalanced or wrongly nested, as files often hold it.
struct WktOutline {
  /// One system. The views are into the WKT.
  struct Part {
    std::string_view text;  ///< Empty if there is no such system.
    std::uint32_t code = 0;
    std::optional<Unit> unit;  ///< A length.
  };

  explicit WktOutline(std::string_view wkt);

  std::string_view name;
  std::uint32_t code = 0;  ///< Of the whole, which may be a compound system.
  Part horizontal;
  Part vertical;
  bool is_projected = false;
  bool has_third_axis = false;  ///< The horizontal system has heights of its own.
};

}  // namespace pointsweep
