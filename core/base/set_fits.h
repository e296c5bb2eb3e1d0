#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "core/base/plane_fit.h"

namespace pointsweep {

/// Fits planes, with uniform weights, to sets of points that are not simply a point and its neighbours.
class SetFits {
 public:
  /// Starts a set. Its plane's `mean` and `squared_radius` will be relative to this point.
  void begin(const Vec3& first) {
    firsts_.push_back(first);
    starts_.push_back(static_cast<std::uint32_t>(others_.size()));
  }
  void add(const Vec3& point) { others_.push_back(point); }
  /// Whether so much is gathered that it is time to fit.
  bool is_full() const { return firsts_.size() >= 128 || others_.size() >= 8192; }
  /// The planes of the sets since the last call, valid until the next.
  std::span<const PlaneFit> fit();

 private:
  std::vector<Vec3> firsts_;
  std::vector<Vec3> others_;
  std::vector<std::uint32_t> starts_;
  std::vector<std::uint32_t> entries_;
  std::vector<PlaneFit> planes_;
};

/// Calls `gather(i, sets)`, which makes one set, and later `use(i, plane)`, for each i from `first` up to
/// `last`.
template <class Gather, class Use>
void fit_sets(std::uint32_t first, std::uint32_t last, Gather&& gather, Use&& use) {
  SetFits sets;
  for (std::uint32_t next = first; next < last;) {
    gather(next++, sets);
    if (next < last && !sets.is_full()) continue;
    for (const PlaneFit& plane : sets.fit()) use(first++, plane);
  }
}

}  // namespace pointsweep
