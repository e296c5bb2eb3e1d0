#pragma once

#include <array>
#include <cmath>
#include <string_view>
#include <vector>

#include "pointsweep/split_rule.h"
#include "tests/support/clouds.h"

namespace pointsweep::test {

inline constexpr std::array all_rules{SplitRule::cyclic_median, SplitRule::widest_median,
                                      SplitRule::longest_side, SplitRule::closest_to_middle};

/// A synthetic scan; or "grid", with ties and duplicates everywhere; "powers", in which every cut at the
/// middle takes off one point; or "holes", of which a third is not finite.
inline std::vector<Vec3> hostile_cloud(std::string_view name, std::size_t count) {
  const bool is_own = name == "grid" || name == "powers" || name == "holes";
  std::vector<Vec3> points = synthetic(is_own ? "sphere" : name, count);
  for (std::size_t i = 0; i < count; ++i) {
    Vec3& p = points[i];
    if (name == "grid") p = {std::round(p.x * 4), std::round(p.y * 4), std::round(p.z * 2)};
    if (name == "powers") p = {std::ldexp(1.0, static_cast<int>(i % 900) - 450), 0, 0};
    if (name == "holes" && i % 3 == 0) p[i / 3 % 3] = i % 2 == 0 ? infinity : std::nan("");
  }
  return points;
}

}  // namespace pointsweep::test
