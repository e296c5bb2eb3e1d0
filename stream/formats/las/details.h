#pragma once

#include <optional>
#include <string>

#include "stream/formats/common/format.h"
#include "stream/formats/las/compatibility.h"
#include "stream/formats/las/extra_bytes.h"
#include "stream/formats/las/records.h"

namespace pointsweep::las {

/// All that a LAS or LAZ file holds besides its points, for a LAS or LAZ writer to carry over.
struct Details final : FormatDetails {
  Details(const Input& input, Runtime& runtime);

  std::string describe() const override;
  std::string describe_beyond(const FormatDetails& kept) const override;
  /// Whether a record holds only for the way in which this file stores its points.
  bool describes_layout(const Record& record) const;
  /// Every field of a record, with x, y and z scaled.
  std::vector<Slot> slots() const;

  Header stored;  ///< As the file has it.
  Header header;  ///< Of the records that are read, which differ in compatibility mode.
  Records records;
  ExtraBytes extras;
  Crs crs;
  std::optional<Compatibility> compatibility;
};

}  // namespace pointsweep::las
