#include "core/base/moments.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/base/extended.h"

namespace pointsweep {

void Moments::add(std::span<const double> values) {
  Moments own;
  for (const double value : values) {
    if (!std::isfinite(value * value)) continue;
    own.sum_.add(value);
    own.squares_.add(value * value);
    ++own.count_;
  }
  add(own);
}

void Moments::add(const Moments& other) {
  sum_.add(other.sum_);
  squares_.add(other.squares_);
  count_ += other.count_;
}

double Moments::mean_plus(double deviations) const {
  if (count_ < 2) return std::numeric_limits<double>::infinity();
  const Extended count(count_);
  const Extended mean = sum_.value<Extended>() / count;
  const Extended variance = (squares_.value<Extended>() - mean * sum_.value<Extended>()) / (count - 1);
  return static_cast<double>(mean + deviations * sqrt(std::max(Extended(0), variance)));
}

}  // namespace pointsweep
