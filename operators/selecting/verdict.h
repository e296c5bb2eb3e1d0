#pragma once

#include <cstdint>

#include "pointsweep/steps.h"

namespace pointsweep {

/// What a cleaning step does with the points that it rejects: removes them, or marks them as `outlier`.
class Verdict {
 public:
  /// Declares `action`.
  static Option option();
  explicit Verdict(const Options& options) : removes_(options.text("action") == "remove") {}

  Needs needs() const;
  /// Rejects the points whose value is 0. Earlier marks stay, so that several tests add up.
  void apply(Scene& scene, Column<std::uint8_t> inliers) const;

 private:
  bool removes_;
};

}  // namespace pointsweep
