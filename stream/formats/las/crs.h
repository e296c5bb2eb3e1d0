#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "stream/crs/crs.h"
#include "stream/formats/las/records.h"

// The two forms in which LAS states a CRS: GeoTIFF keys, and WKT.

namespace pointsweep::las {

bool states_crs(const Record& record);
Crs crs_of(const Header& header, const Records& records, MemoryBudget& memory);

/// The records that state a CRS; none if it has neither form.
struct CrsRecords {
  enum class Form : std::uint8_t {
    own,   ///< As the CRS is spelt.
    keys,  ///< Keys if they can name it by a code, for a file that is to keep an old version.
    wkt    ///< What the point formats from 6 on demand.
  };
  struct Entry {
    RecordKey key;
    std::string_view description;
    std::string payload;
  };

  CrsRecords(const Crs& crs, Form form, MemoryBudget& memory);

  std::vector<Entry> entries;
  bool wkt_rules = false;
};

}  // namespace pointsweep::las
