#pragma once

#include "core/engine/georeference.h"
#include "core/storage/runtime.h"
#include "pointsweep/step.h"
#include "stream/crs/crs.h"

namespace pointsweep {

/// The CRS of a run's cloud, as its steps use and change it. The runtime outlives it and all that it makes.
class CloudCrs final : public Georeference {
 public:
  CloudCrs(Crs crs, Runtime& runtime) : crs_(std::move(crs)), runtime_(runtime) {}

  const Crs& present() const { return crs_; }

  std::shared_ptr<Frame> make_frame() override;
  double metres_per_unit() override;
  LocalScale local_scale() override;
  std::shared_ptr<const Mapping> reproject(const Reprojection& request) override;

 private:
  Crs crs_;
  Runtime& runtime_;
};

/// Throws a UsageError if a step names a system that does not exist.
void check_systems(const Chain& chain, MemoryBudget& memory);

}  // namespace pointsweep
