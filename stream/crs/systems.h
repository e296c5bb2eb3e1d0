#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "core/system/memory.h"
#include "stream/crs/crs.h"
#include "stream/crs/geo_keys.h"
#include "stream/crs/units.h"

// What a `Crs` means. A function that takes the budget may load PROJ, and holds 20 MiB of working memory
// while it asks. None does so if the spelling itself has the answer, or if the question was asked before.
// Do not link PROJ or libgeotiff elsewhere: that costs every run 10 MiB. libtiff alone can write `GeoTags`.

namespace pointsweep {

/// Empty if the text defines no system.
Crs crs_of_wkt(std::string_view wkt);
/// From a file that may have both forms. The keys rule, unless the file says that the WKT does.
Crs crs_of_keys(const GeoKeys& keys, std::string_view wkt = {}, bool wkt_rules = false);
/// From what a file offers as its CRS: WKT, a code or a PROJ string. Empty if it is none of these.
Crs crs_of_text(std::string_view text, MemoryBudget& memory);
/// From what a user types: one of those, or a file that holds one. Throws a UsageError that starts with
/// `option` if PROJ does not understand it.
Crs parse_crs(const std::string& definition, std::string_view option, MemoryBudget& memory);
/// From a `.prj` file.
Crs read_crs_file(const std::string& path, MemoryBudget& memory);

/// For a file that names no system, and has been given `other`. What it says of its heights stays.
Crs completed(const Crs& own, const Crs& other, MemoryBudget& memory);

/// Empty if coordinates mean the same in both, as far as each says. Otherwise words for an error, such as
/// "EPSG:25832 (ETRS89 / UTM zone 32N) and EPSG:25833 (...)" or "heights in foot and in metre".
std::string crs_conflict(const Crs& a, const Crs& b, MemoryBudget& memory);
/// Whether it says what heights are measured from.
bool names_vertical_datum(const Crs& crs);
/// Of two that agree: whether the first is the one to keep.
bool says_more(const Crs& a, const Crs& b);
Units units_of(const Crs& crs, MemoryBudget& memory);

/// The system as WKT, with the unit of its heights; empty if it is unknown.
std::string wkt_of(const Crs& crs, MemoryBudget& memory);
/// The system as GeoTIFF keys; none if it is unknown. A raster sets `geo_key::raster_type`, and then writes
/// their `tags()`.
GeoKeys geo_keys_of(const Crs& crs, MemoryBudget& memory);

struct EpsgCodes {
  std::uint32_t horizontal = 0;
  std::uint32_t vertical = 0;
};
/// Those in `Crs::identity`; 0 where there is none.
EpsgCodes codes_of(const Crs& crs);

/// What `info` shows.
struct CrsSummary {
  /// "EPSG:25832 (ETRS89 / UTM zone 32N)", or as much of that as is known.
  std::string describe() const;

  std::string identity;  ///< With the EPSG codes that PROJ finds, if the file names none.
  std::string name;
  Units units;
};
CrsSummary summarize(const Crs& crs, MemoryBudget& memory);

}  // namespace pointsweep
