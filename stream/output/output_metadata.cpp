#include "stream/output/output_metadata.h"

#include <algorithm>

#include "stream/output/mesh_guard.h"

namespace pointsweep {

Metadata relocated(Metadata metadata, std::uint64_t first, const Crs& read_crs, const CloudCrs& place) {
  if (!place.is_relocated()) return metadata;
  if (place.crs() != read_crs) metadata.crs = place.crs();
  metadata.lattice = place.lattice();
  for (Station& station : metadata.stations) {
    const auto next = std::ranges::upper_bound(place.stations(), first + station.first, {}, &Station::first);
    station.origin = next == place.stations().begin() ? std::nullopt : next[-1].origin;
  }
  return metadata;
}

Metadata surviving(Metadata metadata, bool keeps_rows, Monitor& monitor) {
  if (keeps_rows) return metadata;
  if (metadata.grid)
    monitor.notice("the output is no longer organised: points were removed, added or reordered");
  metadata.grid.reset();
  drop_mesh(metadata, monitor);
  if (metadata.stations.size() > 1) {
    monitor.warn("the scanner positions are left out, as points were removed, added or reordered");
    metadata.stations.clear();
  }
  return metadata;
}

}  // namespace pointsweep
