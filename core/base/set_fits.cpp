#include "core/base/set_fits.h"

#include <limits>
#include <numeric>

namespace pointsweep {

std::span<const PlaneFit> SetFits::fit() {
  const auto sets = static_cast<std::uint32_t>(firsts_.size());
  starts_.push_back(static_cast<std::uint32_t>(others_.size()));
  entries_.resize(others_.size());
  std::iota(entries_.begin(), entries_.end(), sets);
  std::vector<Vec3>& positions = firsts_;
  positions.insert(positions.end(), others_.begin(), others_.end());
  positions.push_back({});  // Vector code loads past the last.
  planes_.resize(sets);
  const Batch batch(0, sets, {starts_.data(), entries_.data(), std::numeric_limits<std::uint32_t>::max()},
                    {});
  fit_planes(batch, positions.data(), FitWeight::uniform, 0, planes_);
  firsts_.clear();
  others_.clear();
  starts_.clear();
  return planes_;
}

}  // namespace pointsweep
