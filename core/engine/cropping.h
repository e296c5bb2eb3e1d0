#pragma once

#include <functional>

#include "core/storage/runtime.h"
#include "pointsweep/geometry.h"

namespace pointsweep {

/// Whether any point within a box, in stored coordinates, may be wanted. It errs towards yes.
using Region = std::function<bool(const Box&)>;

/// A step that removes points by their place alone, so that input which it would remove need not be read.
class Cropping {
 public:
  virtual ~Cropping() = default;
  /// Where it may keep points. The step and the runtime outlive the result.
  virtual Region region(Runtime& runtime) const = 0;
};

}  // namespace pointsweep
