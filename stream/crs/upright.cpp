#include "stream/crs/upright.h"

#include <fmt/core.h>

#include "pointsweep/error.h"
#include "stream/crs/geo_keys.h"
#include "stream/crs/proj_system.h"
#include "stream/crs/wkt_outline.h"

namespace pointsweep {
namespace {

bool is_geocentric(const Crs& crs, MemoryBudget& memory) {
  if (crs.identity.empty()) return false;
  // The usual spellings tell without PROJ.
  const GeoKeys keys = GeoKeys::parse(crs.keys);
  if (keys.define_horizontal() ? keys.code(geo_key::model) == geo_key::projected_model
                               : WktOutline(crs.wkt).is_projected) {
    return false;
  }
  const proj::Session session(memory);
  return proj::System(session, crs).kind() == proj::Kind::geocentric;
}

}  // namespace

void require_upright(const Crs& crs, std::string_view who, MemoryBudget& memory) {
  if (!is_geocentric(crs, memory)) return;
  throw InputError(fmt::format(
      "{} takes z for the height, but the cloud's coordinate reference system is geocentric; first "
      "bring it into a projected one with the step reproject:to=EPSG:CODE",
      who));
}

}  // namespace pointsweep
