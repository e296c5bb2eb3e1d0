#pragma once

#include <cstdint>
#include <optional>
#include <variant>

#include "pointsweep/geometry.h"

// What a simulated pulse can meet above the ground. Lengths are metres.
namespace pointsweep::synthetic {

/// The classes of the LAS specification.
enum class Class : std::uint8_t {
  ground = 2,
  shrub = 4,
  tree = 5,
  building = 6,
  low_stray = 7,
  wire = 14,
  pylon = 15,
  high_stray = 18
};

/// The direction's z is -1, so a place on the ray is named by its depth below the origin.
struct Ray {
  Vec3 origin;
  Vec3 direction;

  Vec3 at(double depth) const { return origin + direction * depth; }
};

/// The depths between which a ray is inside a solid.
struct Passage {
  double enters;
  double leaves;
};

/// Four walls under a gable roof, or under a flat one.
struct House {
  Vec3 ridge;  ///< Its middle.
  Vec3 along;  ///< Its direction, level and of unit length.
  double half_length;
  double half_width;
  double roof_slope;
  double height;

  Box bounds() const;
  std::optional<Passage> cross(const Ray& ray) const;
};

/// A volume of leaves: an ellipsoid, or for a conifer a paraboloid.
struct Crown {
  Vec3 top;
  double radius;
  double height;
  bool is_conifer;

  Box bounds() const;
  std::optional<Passage> cross(const Ray& ray) const;
};

/// A piece of wire, a strut or a trunk. A beam has a width, so it finds what it passes within `reach` of.
struct Rod {
  Vec3 from;
  Vec3 to;
  double reach;

  Box bounds() const;
  std::optional<Passage> cross(const Ray& ray) const;
};

struct Solid {
  Class kind;
  std::variant<House, Crown, Rod> form;
};

}  // namespace pointsweep::synthetic
