#pragma once

#include <cstdint>

#include "core/engine/cropping.h"

namespace pointsweep {

struct Skipped {
  std::uint64_t points = 0;
  Box bounds;  ///< Of the whole file, if any points were skipped.
};

/// The side of a reader that knows where points lie without decoding them.
class Skipping {
 public:
  virtual ~Skipping() = default;
  /// Before the first `read`: leaves out points that are outside the region, as far as the file tells.
  /// `Reader::count` is then that of the others.
  virtual Skipped skip_outside(const Region& region) = 0;
};

}  // namespace pointsweep
