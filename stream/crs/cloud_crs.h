#pragma once

#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "core/engine/georeference.h"
#include "core/storage/runtime.h"
#include "pointsweep/step.h"
#include "stream/crs/crs.h"

namespace pointsweep {

/// Where a run's cloud lies, as its steps find and change it: the CRS, the stations, and the precision of the
/// coordinates. A copy goes its own way. The runtime outlives it and all that it makes.
class CloudCrs final : public Georeference {
 public:
  /// Whether a step acts on all points of a station, or on none; empty if that is not known.
  using Choice = std::function<std::optional<bool>(std::size_t station)>;

  CloudCrs(Crs crs, const Schema& schema, std::span<const Station> stations, Runtime& runtime);

  const Crs& crs() const { return crs_; }
  /// Whether a step has relocated the points, so that their coordinates are doubles.
  bool is_relocated() const { return is_relocated_; }
  /// See `Mapping::lattice`.
  const std::optional<CoordinateGrid>& lattice() const { return lattice_; }
  /// With the input's numbers of points.
  std::span<const Station> stations() const { return stations_; }
  /// Throws the InputError that the chain would meet, perhaps hours later, for want of a system to start
  /// from.
  void check_source(const Chain& chain) const;
  /// Null if steps can compute in the stored coordinates.
  std::shared_ptr<WorkingFrame> make_frame() const;
  /// Says that the next step has a `where`, or with null that it has none.
  void confine(Choice choice) { choice_ = std::move(choice); }

  double metres_per_unit() override;
  LocalScale local_scale() override;
  std::shared_ptr<const Mapping> reproject(const Reprojection& request) override;
  std::shared_ptr<const Mapping> from_degrees() override;
  void follow(const Mapping& mapping) override;

 private:
  /// A step that is applied again finds its mapping here, while that is in use.
  struct Planned {
    std::weak_ptr<const Mapping> mapping;
    Crs result;
  };

  Crs crs_;
  std::optional<CoordinateGrid> lattice_;
  std::vector<Station> stations_;
  bool is_relocated_ = false;
  Choice choice_;
  std::shared_ptr<std::map<std::pair<const Reprojection*, std::string>, Planned>> planned_;
  Runtime* runtime_;
};

/// Throws a UsageError if a step names a system that does not exist.
void check_systems(const Chain& chain, MemoryBudget& memory);

}  // namespace pointsweep
