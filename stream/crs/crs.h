#pragma once

#include <string>

namespace pointsweep {

/// A coordinate reference system (CRS) as a file spells it. `stream/crs/systems.h` tells what it means.
struct Crs {
  std::string wkt;  ///< Empty if the file has none.
  /// "EPSG:h", or "EPSG:h+v" with a vertical system, if the file names the codes; otherwise a digest. Empty
  /// without a system. It is a label: whether two systems agree is for `crs_conflict` to say.
  std::string identity;
  /// The file's GeoTIFF keys, as `GeoKeys::print` gives them. What they define overrules `wkt`. They may
  /// state no more than units.
  std::string keys;

  bool empty() const { return identity.empty() && wkt.empty() && keys.empty(); }
  friend bool operator==(const Crs&, const Crs&) = default;
};

}  // namespace pointsweep
