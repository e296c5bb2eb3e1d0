#pragma once

#include <cstdint>
#include <functional>
#include <string>

#include "pointsweep/run.h"
#include "stream/crs/systems.h"
#include "stream/formats/common/format.h"

namespace pointsweep {

/// What one input holds, or several together.
struct CloudInfo {
  std::string path;    ///< Empty for several inputs.
  std::string format;  ///< Such as "xyz.gz"; "mixed" if the inputs differ.
  std::uint64_t files = 0;
  std::uint64_t points = 0;
  std::uint64_t non_finite_points = 0;
  Box bounds;  ///< Of the finite points.
  Schema schema;
  Crs crs;
  CrsSummary system;       ///< What `crs` means.
  bool mixed_crs = false;  ///< The inputs name different systems, so a run would refuse them.
  std::optional<Grid> grid;
  std::uint64_t stations = 0;  ///< Scans whose position is known.
};

/// Reads every input once, keeping no points. Calls `each` for every file, and returns the total.
CloudInfo inspect(const Files& files, Runtime& runtime,
                  const std::function<void(const CloudInfo&)>& each = {});

}  // namespace pointsweep
