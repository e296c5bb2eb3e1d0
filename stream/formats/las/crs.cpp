#include "stream/formats/las/crs.h"

#include <span>

#include "stream/crs/systems.h"

namespace pointsweep::las {
namespace {

constexpr RecordKey geotiff_text_key{geotiff_key.user, GeoTags::text_tag};

template <class T>
std::string payload_of(const std::vector<T>& values) {
  return std::string(text_of(std::as_bytes(std::span(values))));
}

}  // namespace

bool states_crs(const Record& record) {
  return record.user() == wkt_key.user || record.is(liblas_wkt_key);
}

Crs crs_of(const Header& header, const Records& records, MemoryBudget& memory) {
  const auto payload = [&](const RecordKey& key) { return records.payload(key).value_or(""); };
  const GeoKeys keys = GeoKeys::of(
      GeoTags::of_bytes(payload(geotiff_key), payload(geotiff_numbers_key), payload(geotiff_text_key)));
  const std::string text = records.payload(wkt_key).value_or(payload(liblas_wkt_key));
  Crs crs = crs_of_keys(keys, text, (header.encoding() & Header::crs_is_wkt) != 0);
  if (!crs.identity.empty()) return crs;
  // Some writers put a code or a PROJ string where WKT belongs.
  const Crs other = crs_of_text(text, memory);
  return other.empty() ? crs : other;
}

CrsRecords::CrsRecords(const Crs& crs, Form form, MemoryBudget& memory) {
  const bool has_keys = GeoKeys::parse(crs.keys).define_horizontal();
  const auto add_wkt = [&](const std::string& wkt) {
    if (!wkt.empty()) entries.push_back({wkt_key, "OGC WKT", wkt + '\0'});
  };
  const EpsgCodes codes = codes_of(crs);
  const bool has_codes = codes.horizontal != 0 && codes.horizontal < geo_key::user_defined &&
                         names_vertical_datum(crs) == (codes.vertical != 0);
  if (form == Form::wkt || (!has_keys && !(has_codes && (form == Form::keys || crs.wkt.empty())))) {
    add_wkt(wkt_of(crs, memory));
    wkt_rules = !entries.empty();
    if (wkt_rules) return;
  }
  const GeoTags tags = geo_keys_of(crs, memory).tags();
  if (!tags.directory.empty()) entries.push_back({geotiff_key, "GeoTIFF keys", payload_of(tags.directory)});
  if (!tags.numbers.empty())
    entries.push_back({geotiff_numbers_key, "GeoTIFF numbers", payload_of(tags.numbers)});
  if (!tags.text.empty()) entries.push_back({geotiff_text_key, "GeoTIFF text", tags.text + '\0'});
  if (has_keys) add_wkt(crs.wkt);
}

}  // namespace pointsweep::las
