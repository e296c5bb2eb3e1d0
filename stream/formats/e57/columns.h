#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "stream/formats/e57/document.h"

namespace pointsweep::e57 {

/// What each of a scan's channels is for, by their numbers.
struct Roles {
  struct Attribute {
    std::size_t channel;
    std::string name;
  };

  std::array<std::size_t, 3> position{};  ///< x, y, z; or range, azimuth, elevation.
  bool spherical = false;
  std::optional<std::size_t> invalid;                       ///< Not 0 where a point has no position.
  std::optional<std::array<std::size_t, 3>> turned_normal;  ///< Set if the pose changes the normals.
  bool adds_gps_time = false;                               ///< From `timeStamp` and the start of the scan.
  std::vector<Attribute> attributes;
};

/// Empty if the scan has no coordinates.
std::optional<Roles> find_roles(const Scan& scan);

/// The columns of all scans, in types that hold the values of each. Warns of what that leaves out or fills
/// in.
Schema make_schema(const PagedFile& file, const Document& document, Monitor& monitor);

}  // namespace pointsweep::e57
