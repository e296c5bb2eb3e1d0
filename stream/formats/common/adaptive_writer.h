#pragma once

#include <cstddef>
#include <span>

#include "stream/formats/common/format.h"

namespace pointsweep {

/// A writer that chooses scales or a layout by the values that it gets, or passes rows to one that may.
class AdaptiveWriter : public Writer {
 public:
  /// Makes it choose as if it got these few rows too. Call it before `write`.
  virtual void allow_for(std::span<const std::byte> rows) = 0;
};

/// Does nothing to other writers.
inline void allow_for(Writer& writer, std::span<const std::byte> rows) {
  if (auto* adaptive = dynamic_cast<AdaptiveWriter*>(&writer)) adaptive->allow_for(rows);
}

}  // namespace pointsweep
