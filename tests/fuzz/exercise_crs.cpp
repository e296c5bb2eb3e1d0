#include "pointsweep/error.h"
#include "stream/crs/systems.h"
#include "stream/crs/wkt_outline.h"
#include "tests/fuzz/target.h"

namespace pointsweep::fuzz {
namespace {

void check_round_trips(const GeoKeys& keys) {
  ensure(GeoKeys::parse(keys.print()).values == keys.values, "GeoTIFF keys change as text");
  ensure(GeoKeys::of(keys.tags()).values == keys.values, "GeoTIFF keys change as tags");
}

/// Takes the bytes for WKT, for keys as text, and for the tags of keys. The parsers are ours; what they pass
/// on to PROJ is not tried, since its database would take nearly all of the time.
bool exercise_crs(std::string_view bytes) {
  const WktOutline outline(bytes);
  for (const std::string_view part : {outline.name, outline.horizontal.text, outline.vertical.text})
    ensure(bytes.find(part) != std::string_view::npos, "an outline is not of its WKT");
  const GeoKeys printed = GeoKeys::parse(bytes);
  const GeoKeys tagged = GeoKeys::of(GeoTags::of_bytes(bytes, bytes, bytes));
  check_round_trips(printed);
  check_round_trips(tagged);
  const Crs crs = crs_of_keys(printed.values.empty() ? tagged : printed, bytes);
  ensure(!says_more(crs, crs), "a CRS says more than itself");
  return !crs.empty();
}

const Target crs_target("crs", exercise_crs);

}  // namespace
}  // namespace pointsweep::fuzz
