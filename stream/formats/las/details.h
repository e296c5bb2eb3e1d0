#pragma once

#include <string>

#include "stream/formats/common/format.h"
#include "stream/formats/las/extra_bytes.h"
#include "stream/formats/las/records.h"

namespace pointsweep::las {

/// All that a LAS or LAZ file holds besides its points, for a LAS or LAZ writer to carry over.
struct Details final : FormatDetails {
  Details(const Input& input, Runtime& runtime);

  std::string describe() const override;
  std::string describe_beyond(const FormatDetails& kept) const override;
  /// Every field of a record, with x, y and z scaled.
  std::vector<Slot> slots() const;

  Header header;
  Records records;
  ExtraBytes extras;
  Crs crs;
};

}  // namespace pointsweep::las
