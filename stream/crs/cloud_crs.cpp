#include "stream/crs/cloud_crs.h"

#include <fmt/core.h>

#include <algorithm>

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

void require_source(const Reprojection& request, const Crs& own) {
  if (request.from.empty() && own.identity.empty())
    throw InputError("step 'reproject': the input names no coordinate reference system; add from=EPSG:CODE");
}

}  // namespace

CloudCrs::CloudCrs(Crs crs, const Schema& schema, std::span<const Station> stations, Runtime& runtime)
    : crs_(std::move(crs)),
      lattice_({*schema.find("x"), *schema.find("y"), *schema.find("z")}),
      stations_(stations.begin(), stations.end()),
      planned_(std::make_shared<decltype(planned_)::element_type>()),
      runtime_(&runtime) {
  // Whole numbers without a scale, as in a text file, say nothing of the precision that was meant.
  const auto& axes = lattice_->axes;
  if (!std::ranges::all_of(axes, is_integer, &Field::type) || std::ranges::none_of(axes, &Field::is_scaled))
    lattice_.reset();
}

void CloudCrs::check_source(const Chain& chain) const {
  for (const NamedStep& named : chain) {
    if (const auto* step = dynamic_cast<const Reprojecting*>(named.step.get()))
      return require_source(step->request(), crs_);
  }
}

std::shared_ptr<WorkingFrame> CloudCrs::make_frame() const {
  return frame_for(units_of(crs_, runtime_->memory), *runtime_);
}

double CloudCrs::metres_per_unit() {
  const Units units = units_of(crs_, runtime_->memory);
  return units.is_geographic ? 1 : units.horizontal.size;
}

Georeference::LocalScale CloudCrs::local_scale() {
  return [units = units_of(crs_, runtime_->memory)](const Vec3& stored) { return units.metres_at(stored); };
}

std::shared_ptr<const Mapping> CloudCrs::reproject(const Reprojection& request) {
  Planned& planned = (*planned_)[{&request, crs_.identity + crs_.keys + crs_.wkt}];
  if (std::shared_ptr<const Mapping> known = planned.mapping.lock()) {
    crs_ = planned.result;
    return known;
  }
  MemoryBudget& memory = runtime_->memory;
  Crs source = source_of(request, memory);
  if (const std::string conflict = crs_conflict(source, crs_, memory); !conflict.empty())
    runtime_->monitor.warn(
        fmt::format("reproject: from= overrules the input's own CRS; they have {}", conflict));
  require_source(request, crs_);
  if (source.empty()) source = crs_;
  Routes routes(source, target_of(request, memory), memory);
  if (!routes.height_notice.empty()) runtime_->monitor.notice("reproject: " + routes.height_notice);
  crs_ = routes.result;
  std::shared_ptr<const Mapping> mapping = make_reprojector(std::move(routes), request, *runtime_);
  planned = {mapping, crs_};
  return mapping;
}

std::shared_ptr<const Mapping> CloudCrs::from_degrees() {
  if (crs_.identity.empty()) return nullptr;
  const Reprojection request{.from = "EPSG:4326", .accepts_rough = true, .ignores_area = true};
  Routes routes(source_of(request, runtime_->memory), crs_, runtime_->memory);
  routes.height_after = 1 / units_of(crs_, runtime_->memory).vertical.size;
  return make_reprojector(std::move(routes), request, *runtime_);
}

void CloudCrs::follow(const Mapping& mapping) {
  is_relocated_ = true;
  if (!choice_) lattice_ = mapping.lattice(lattice_);  // Otherwise the points that stay keep theirs.
  for (std::size_t at = 0; at < stations_.size(); ++at) {
    std::optional<Vec3>& origin = stations_[at].origin;
    const std::optional<bool> moves = choice_ && origin ? choice_(at) : true;
    if (!origin || moves == false) continue;
    try {
      if (moves) mapping.move({&*origin, 1}, {});
    } catch (const InputError&) {
      runtime_->monitor.warn("a scanner position is left out, as it lies outside the valid area of the CRS");
      origin.reset();
    }
    if (moves) continue;
    runtime_->monitor.warn(
        "the scanner positions are left out, as only some points were moved; choose scans by where=file==N");
    origin.reset();
  }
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
