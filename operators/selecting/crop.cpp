#include "operators/selecting/crop.h"

#include <fmt/core.h>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <memory>
#include <mutex>
#include <optional>
#include <vector>

#include "core/base/border.h"
#include "core/engine/cropping.h"
#include "operators/selecting/polygon_area.h"
#include "operators/selecting/polygon_file.h"

namespace pointsweep {
namespace {

using Cover = PolygonArea::Cover;

constexpr Box everywhere{{-infinity, -infinity, -infinity}, {infinity, infinity, infinity}};

Box box_of(const std::vector<double>& numbers) {
  if (numbers.size() != 4 && numbers.size() != 6) {
    throw UsageError(
        fmt::format("box has {} numbers; write box=xmin,ymin,xmax,ymax or box=xmin,ymin,zmin,xmax,ymax,zmax",
                    numbers.size()));
  }
  Box box = everywhere;
  const std::size_t axes = numbers.size() / 2;
  for (std::size_t axis = 0; axis < axes; ++axis) {
    box.lo[axis] = numbers[axis];
    box.hi[axis] = numbers[axes + axis];
    if (box.lo[axis] < box.hi[axis]) continue;
    throw UsageError(fmt::format(
        "the box is empty, as its {} runs from {} to {}; give all minima first, and then the maxima",
        "xyz"[axis], box.lo[axis], box.hi[axis]));
  }
  return box;
}

bool may_be_degrees(const Box& box) {
  return std::max(-box.lo.x, box.hi.x) <= 180 && std::max(-box.lo.y, box.hi.y) <= 90;
}

/// Scans in a frame of their own do not reach this far from its origin.
bool looks_projected(const Vec3& point) {
  return std::max(std::abs(point.x), std::abs(point.y)) > 1e5;
}

/// The points that lie in a box, and in polygons if there are any.
struct Zone {
  bool contains(const Vec3& p) const {
    return p.x >= box.lo.x && p.x < box.hi.x && p.y >= box.lo.y && p.y < box.hi.y && p.z >= box.lo.z &&
           p.z < box.hi.z && (area == nullptr || area->contains(p.x, p.y));
  }

  Cover cover(const Box& other) const {
    bool within = true;
    for (std::size_t axis = 0; axis < 3; ++axis) {
      if (other.hi[axis] < box.lo[axis] || other.lo[axis] >= box.hi[axis]) return Cover::none;
      within = within && other.lo[axis] >= box.lo[axis] && other.hi[axis] < box.hi[axis];
    }
    const Cover by_area = area == nullptr ? Cover::all : area->cover(other);
    return by_area == Cover::all && !within ? Cover::some : by_area;
  }

  Box box;
  std::shared_ptr<const PolygonArea> area;
};

class Crop final : public Step, public Cropping {
 public:
  explicit Crop(const Options& options)
      : box_(options.given("box") ? box_of(options.numbers("box")) : everywhere),
        outside_(options.flag("outside")) {
    if (options.given("polygon")) {
      file_.emplace(options.text("polygon"));
    } else if (!options.given("box")) {
      throw UsageError("say where, with box=xmin,ymin,xmax,ymax or polygon=FILE");
    }
  }

  Needs needs() const override {
    return {.removes_points = true, .skips = Skips::nothing, .is_pointwise = true};
  }

  Region region(Runtime& runtime) const override {
    const Zone zone{box_, file_ ? std::make_shared<const PolygonArea>(file_->read(runtime.memory)) : nullptr};
    return [zone, removed = outside_ ? Cover::all : Cover::none](const Box& box) {
      return zone.cover(box) != removed;
    };
  }

  void apply(Scene& scene) const override {
    const Zone zone = zone_for(scene);
    const auto positions = scene.positions();
    const auto keep = Column<std::uint8_t>::create();
    const auto was_met = std::make_shared<std::atomic<bool>>(false);
    const auto is_projected = std::make_shared<std::atomic<bool>>(false);
    const auto judge = [=, outside = outside_](const Batch& batch) {
      const Vec3* position = batch.in(positions);
      std::uint8_t* kept = batch.out(keep);
      bool any = false;
      for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
        const bool inside = zone.contains(position[i]);
        any = any || inside;
        kept[i] = inside != outside ? 1 : 0;
      }
      if (any) *was_met = true;
      if (std::any_of(position + batch.first(), position + batch.last(), looks_projected))
        *is_projected = true;
    };
    scene.enqueue({.reads_own = {positions}, .writes = {keep}, .compute = judge});
    scene.retain(keep);
    const bool is_suspect = zone.area != nullptr && may_be_degrees(zone.area->bounds());
    scene.notice_later([=, &monitor = scene.runtime().monitor, outside = outside_, message = missed(zone)] {
      if (*was_met) return std::string();
      const bool is_mistake = is_suspect && *is_projected;
      if (is_mistake) monitor.warn(message);
      // With `outside`, the points inside may have been left unread.
      return is_mistake || outside ? std::string() : message;
    });
  }

 private:
  /// With its borders where the decimal values of the coordinates have them.
  Zone zone_for(Scene& scene) const {
    const auto& axes = scene.grid().axes;
    Zone zone;
    for (std::size_t axis = 0; axis < 3; ++axis) {
      zone.box.lo[axis] = border_in(axes[axis], box_.lo[axis]);
      zone.box.hi[axis] = border_in(axes[axis], box_.hi[axis]);
    }
    if (file_) zone.area = area_for(scene.grid(), scene.runtime());
    return zone;
  }

  /// A run may apply the step again while it still holds the first result, which is then shared.
  std::shared_ptr<const PolygonArea> area_for(const CoordinateGrid& grid, Runtime& runtime) const {
    const std::lock_guard lock(mutex_);
    std::shared_ptr<const PolygonArea> area =
        latest_.runtime == &runtime && latest_.grid.axes == grid.axes ? latest_.area.lock() : nullptr;
    if (area != nullptr) return area;
    Polygons polygons = file_.value().read(runtime.memory);
    for (Vertex& vertex : polygons.vertices) {
      vertex = {border_in(grid.axes[0], vertex.x), border_in(grid.axes[1], vertex.y)};
    }
    if (polygons.other_shapes != 0) {
      runtime.monitor.warn(fmt::format("{}: {} of its shapes are points or lines, which crop passes over",
                                       file_->path(), polygons.other_shapes));
    }
    area = std::make_shared<const PolygonArea>(std::move(polygons));
    latest_ = {&runtime, grid, area};
    return area;
  }

  std::string missed(const Zone& zone) const {
    if (!file_) return "crop: no point lies in the box; `pointsweep info` shows the cloud's bounds";
    const Box& all = zone.area->bounds();
    return fmt::format(
        "crop: no point lies in the polygons of {}, which span {:.10g} {:.10g} to {:.10g} {:.10g}; they must "
        "be in "
        "the cloud's coordinates{}",
        file_->path(), all.lo.x, all.lo.y, all.hi.x, all.hi.y,
        may_be_degrees(all) ? ", so convert degrees, as with `ogr2ogr -t_srs`" : "");
  }

  struct Loaded {
    const Runtime* runtime = nullptr;
    CoordinateGrid grid;
    std::weak_ptr<const PolygonArea> area;
  };

  Box box_;
  bool outside_;
  std::optional<PolygonFile> file_;
  mutable std::mutex mutex_;
  mutable Loaded latest_;
};

}  // namespace

StepInfo crop_step() {
  using Kind = Option::Kind;
  return {
      .name = "crop",
      .summary = "Keep the points in a box or in polygons",
      .effect = "removes points",
      .options =
          {{.name = "box",
            .kind = Kind::numbers,
            .help = "xmin,ymin,xmax,ymax or xmin,ymin,zmin,xmax,ymax,zmax. It includes its lower faces only"},
           {.name = "polygon",
            .kind = Kind::text,
            .help = "A file of polygons in GeoJSON or WKT, in the cloud's coordinates"},
           {.name = "outside",
            .kind = Kind::flag,
            .fallback = "false",
            .help = "Keep the other points instead"}},
      .make = [](const Options& options) { return std::make_unique<Crop>(options); },
      .takes_among = false};
}

}  // namespace pointsweep
