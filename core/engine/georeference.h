#pragma once

#include <functional>
#include <memory>
#include <span>
#include <string>

#include "core/engine/mapping.h"
#include "pointsweep/step.h"

namespace pointsweep {

/// Coordinates with one unit on all axes and z upwards, for a cloud whose stored ones are not such.
/// Thread-safe.
class WorkingFrame {
 public:
  virtual ~WorkingFrame() = default;

  /// Whether it must `survey` all points, and then `settle`, before it can be used.
  virtual bool needs_survey() const { return false; }
  /// Points that are not finite are passed over.
  virtual void survey(std::span<const Vec3> /*stored*/) {}
  virtual void settle() {}

  /// From stored coordinates.
  virtual void enter(std::span<Vec3> points) const = 0;
  /// Back to them. Each point is not far from the one with the stored coordinates `near`.
  virtual void leave(std::span<Vec3> points, std::span<const Vec3> near) const = 0;
  /// Whether its axes differ from east, north and up, in which normals are stored.
  virtual bool is_turned() const { return false; }
  /// The angle from east to its x axis, counter-clockwise.
  virtual double heading(const Vec3& /*stored*/) const { return 0; }
};

/// The options of the step `reproject`.
struct Reprojection {
  std::string to;
  std::string from;  ///< Empty for the cloud's own system.
  bool accepts_rough = false;
  bool ignores_area = false;
};

/// What a cloud's coordinate reference system means to the steps. This one is that of a cloud without any,
/// in a program without PROJ; `stream/crs` has the real one.
class Georeference {
 public:
  using LocalScale = std::function<Vec3(const Vec3& stored)>;

  virtual ~Georeference() = default;

  /// The unit of the frame, or of the stored coordinates if they need none.
  virtual double metres_per_unit() { return 1; }
  /// The metres that one stored unit of each axis spans at a point, in the present system.
  virtual LocalScale local_scale() {
    return [](const Vec3&) { return Vec3{1, 1, 1}; };
  }
  /// The way to another system, which is the present one from now on.
  virtual std::shared_ptr<const Mapping> reproject(const Reprojection& /*request*/) {
    throw std::logic_error("this scene has no coordinate systems");
  }
  /// The way into the present system from longitude and latitude, with heights in metres; null without a
  /// system. It may be off by the shift between two datums.
  virtual std::shared_ptr<const Mapping> from_degrees() { return nullptr; }
  /// Notes that the points have moved so.
  virtual void follow(const Mapping& /*mapping*/) {}
};

/// The side of a scene that deals with stored coordinates. It is not public.
class Placing {
 public:
  /// Every scene of ours has this side.
  static Placing& of(Scene& scene) { return dynamic_cast<Placing&>(scene); }

  /// Those of a step that calls `relocate`.
  static Needs needs() {
    return {.fields = tangent_fields(),
            .uses_normals = true,
            .published_bytes = sizeof(Vec3),
            .skips = Skips::nothing,
            .is_pointwise = true};
  }

  virtual ~Placing() = default;
  virtual Georeference& georeference() = 0;
  /// Maps the points, their normals and tangents, and the stations. Coordinates become doubles.
  virtual void relocate(const std::shared_ptr<const Mapping>& mapping) = 0;
  /// The frame that `Scene::positions` are in; null if they are the stored coordinates.
  virtual std::shared_ptr<const WorkingFrame> frame() const = 0;
};

/// A step whose systems are to be checked before any point is read.
class Reprojecting {
 public:
  virtual ~Reprojecting() = default;
  virtual const Reprojection& request() const = 0;
};

}  // namespace pointsweep
