#pragma once

#include <cstdint>

#include "core/engine/cropping.h"

namespace pointsweep {

/// The side of a reader that knows where points lie without decoding them.
class Skipping {
 public:
  virtual ~Skipping() = default;
  /// Before the first `read`: leaves out points that are outside the region, as far as the file tells, and
  /// returns how many. `Reader::count` is then that of the others.
  virtual std::uint64_t skip_outside(const Region& region) = 0;
};

}  // namespace pointsweep
