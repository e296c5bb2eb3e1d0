#pragma once

#include <span>
#include <string>
#include <vector>

#include "stream/align/motion.h"

namespace pointsweep {

/// A moving point and the fixed surface that it should lie on.
struct Match {
  Vec3 point;
  Vec3f moving_normal;
  Vec3f fixed_normal;  ///< On the same side.
  float gap;           ///< Along `normal()`.
  float variance;      ///< Of the gap, were the clouds in line.
  float trust;         ///< From 0 for no match to 1.

  Vec3 normal() const {
    const Vec3 sum = widen(moving_normal) + widen(fixed_normal);
    return sum / norm(sum);
  }
};

struct MotionFit {
  Motion motion;
  double size = 0;                           ///< About how far it takes the points.
  std::vector<std::string> free_directions;  ///< It does not move along these.
};

/// One Gauss-Newton step toward the rigid motion that closes the gaps. Some match has a trust above 0.
MotionFit fit_motion(std::span<const Match> matches);

}  // namespace pointsweep
