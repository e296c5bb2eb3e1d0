#include "stream/crs/cloud_crs.h"

#include <fmt/core.h>

#include "pointsweep/error.h"
#include "stream/crs/frames.h"
#include "stream/crs/reprojector.h"
#include "stream/crs/systems.h"

namespace pointsweep {
namespace {

Crs target_of(const Reprojection& request, MemoryBudget& memory) {
  return parse_crs(request.to, "step 'reproject': to", memory);
}

Crs source_of(const Reprojection& request, MemoryBudget& memory) {
  return request.from.empty() ? Crs() : parse_crs(request.from, "step 'reproject': from", memory);
}

}  // namespace

std::shared_ptr<Frame> CloudCrs::make_frame() {
  return frame_for(units_of(crs_, runtime_.memory), runtime_);
}

double CloudCrs::metres_per_unit() {
  const Units units = units_of(crs_, runtime_.memory);
  return units.is_geographic ? 1 : units.horizontal.size;
}

Georeference::LocalScale CloudCrs::local_scale() {
  return [units = units_of(crs_, runtime_.memory)](const Vec3& stored) { return units.metres_at(stored); };
}

std::shared_ptr<const Mapping> CloudCrs::reproject(const Reprojection& request) {
  MemoryBudget& memory = runtime_.memory;
  Crs source = source_of(request, memory);
  if (const std::string conflict = crs_conflict(source, crs_, memory); !conflict.empty())
    runtime_.monitor.warn(
        fmt::format("reproject: from= overrules the input's own CRS; they have {}", conflict));
  if (source.empty()) source = crs_;
  if (source.identity.empty())
    throw InputError("step 'reproject': the input names no coordinate reference system; add from=EPSG:CODE");
  Routes routes(source, target_of(request, memory), memory);
  if (!routes.height_notice.empty()) runtime_.monitor.notice("reproject: " + routes.height_notice);
  crs_ = routes.result;
  return make_reprojector(std::move(routes), request, runtime_);
}

void check_systems(const Chain& chain, MemoryBudget& memory) {
  for (const NamedStep& named : chain) {
    if (const auto* step = dynamic_cast<const Reprojecting*>(named.step.get())) {
      target_of(step->request(), memory);
      source_of(step->request(), memory);
    }
  }
}

}  // namespace pointsweep
