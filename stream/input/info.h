#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <set>
#include <string>
#include <string_view>

#include "pointsweep/run.h"
#include "stream/crs/systems.h"
#include "stream/formats/common/format.h"
#include "stream/input/census.h"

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
  std::set<std::string> text_columns;  ///< Those with names or codes.
  Crs crs;
  CrsSummary system;       ///< What `crs` means.
  bool mixed_crs = false;  ///< The inputs name different systems, so a run would refuse them.
  std::optional<Grid> grid;
  std::uint64_t stations = 0;  ///< Scans whose position is known.

  // Only in the total of all inputs.
  Census census;
  std::optional<double> area;  ///< The square metres that the points cover, seen from above.

  /// Points a square metre.
  std::optional<double> density() const {
    if (!area) return std::nullopt;
    return static_cast<double>(points - non_finite_points) / *area;
  }
};

/// Reads every input once, keeping no points. Calls `each` for every file, and returns the total.
CloudInfo inspect(const Files& files, Runtime& runtime,
                  const std::function<void(const CloudInfo&)>& each = {});
/// The same of the points for which the expression `where` holds; of all if it is empty.
CloudInfo inspect(const Files& files, std::string_view where, Runtime& runtime,
                  const std::function<void(const CloudInfo&)>& each = {});

}  // namespace pointsweep
