#pragma once

#include <memory>
#include <span>

#include "stream/input/rows.h"

namespace pointsweep {

/// Sees the points of a run on their way in and out. The calls come in this order, one at a time.
class Tap {
 public:
  virtual ~Tap() = default;
  /// Before anything is read. The runtime lasts until the run ends.
  virtual void start(Runtime& runtime) = 0;
  virtual void input(const RowSource& rows) = 0;
  /// Once for each block of rows.
  virtual void output(const Schema& schema, std::span<const std::byte> rows) = 0;
  /// Before the output is put in place.
  virtual void finish() = 0;
};

/// The same rows, shown to `tap` as they are drained. `tap` may be null.
std::unique_ptr<RowStream> tapped(std::unique_ptr<RowStream> rows, Tap* tap);

}  // namespace pointsweep
