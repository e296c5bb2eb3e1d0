#pragma once

#include <limits>
#include <optional>

#include "operators/common/surface.h"
#include "pointsweep/steps.h"

namespace pointsweep {

inline constexpr double no_distance = std::numeric_limits<double>::quiet_NaN();

/// The value of the option that names the other cloud. Without it the step is a UsageError.
std::string other_cloud(const Options& options, const std::string& option);

/// The side on which a signed distance is positive: that of a point's normal if it has one, and otherwise up.
class PositiveSide {
 public:
  explicit PositiveSide(const Scene& scene) : normals_(scene.normals()) {}

  Columns reads() const { return normals_ ? Columns{*normals_} : Columns{}; }
  Vec3 turned(const Vec3& normal, const Batch& batch, std::uint32_t point) const {
    return normals_ ? facing(normal, widen(batch.in(*normals_)[point])) : facing_up(normal);
  }

 private:
  std::optional<Column<Vec3f>> normals_;
};

}  // namespace pointsweep
