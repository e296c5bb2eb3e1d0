#pragma once

#include <optional>
#include <string>

#include "operators/selecting/polygons.h"

namespace pointsweep {

/// A file of polygons that can be read whenever a budget is at hand.
class PolygonFile {
 public:
  /// A small file, which may be a pipe, is taken and checked at once.
  explicit PolygonFile(std::string path);

  const std::string& path() const { return path_; }
  Polygons read(MemoryBudget& budget) const;

 private:
  std::string path_;
  std::optional<std::string> text_;
};

}  // namespace pointsweep
