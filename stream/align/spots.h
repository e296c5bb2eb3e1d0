#pragma once

#include <cstdint>
#include <span>
#include <unordered_map>

#include "stream/align/icp.h"
#include "stream/align/row_samples.h"

namespace pointsweep {

/// Cubes in which two clouds that are nearly in line are matched at their full density. They are dealt to a
/// few rounds, each of which fills a sample.
class Spots {
 public:
  /// Takes the cubes of the first `anchors`. These and the samples are in the fixed cloud's frame.
  Spots(std::span<const Facet> anchors, const SpreadPoints& moving, const SpreadPoints& fixed);

  /// The motion that follows `so_far`, from the rounds that converge; their matches are counted together.
  Estimate match(const RowSamples& moving, const Motion& so_far, const RowSamples& fixed,
                 Runtime& runtime) const;

 private:
  std::uint64_t spot_of(const Vec3& point) const;

  double side_;
  int rounds_ = 0;
  std::unordered_map<std::uint64_t, int> round_of_;
};

}  // namespace pointsweep
