#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "stream/crs/crs.h"
#include "stream/crs/proj.h"
#include "stream/crs/units.h"

namespace pointsweep::proj {

enum class Kind : std::uint8_t { unknown, geographic, geocentric, projected, local };

/// A CRS as PROJ understands it, taken apart. It must not outlive its session.
class System {
 public:
  System(const Session& session, const Crs& crs);
  /// Takes a CRS of any kind, or null.
  System(const Session& session, Object whole);

  Kind kind() const;
  /// The system of x and y, without the way to WGS 84 that may be bound to it; null if it is unknown.
  Object plain() const;
  /// Whether that system has a third axis, so that its heights are above the ellipsoid.
  bool is_3d() const;
  Units units() const;
  /// With the heights' datum or unit, where they say more than the horizontal system does.
  Object whole() const;
  /// The EPSG codes of systems that PROJ takes for the same; 0 if there is none.
  std::uint32_t horizontal_code() const;
  std::uint32_t vertical_code() const;
  std::string name() const;
  /// WKT 1, which more programs read, if it can express the system; empty if the system is unknown.
  std::string wkt() const;
  /// A `Crs` that says all this.
  Crs spelt() const;

  /// Whether x and y mean the same in both, to 2 mm.
  bool shares_horizontal(const System& other) const;
  /// A datum without a name is taken for any other on its ellipsoid.
  bool shares_datum(const System& other) const;
  bool shares_vertical_datum(const System& other) const;

  Object horizontal;
  Object vertical;  ///< Null unless it has a datum. Its unit is `height_unit`.
  std::optional<Unit> height_unit;

 private:
  void take_apart(Object whole);
  void set_vertical(Object system);

  const Session* session_;
};

/// Null if the database has no such system.
Object epsg_system(const Session& session, std::uint32_t code);
/// The EPSG code that an object carries; 0 if none.
std::uint32_t epsg_code(const PJ* object);
/// In radians east of Greenwich.
double prime_meridian(const Session& session, const PJ* system);
Object copy_of(const Session& session, const PJ* object);
/// A projected or vertical system with its axes in another unit.
Object in_unit(const Session& session, const PJ* system, const Unit& unit);
/// The unit of one axis; an angle if `is_angle`.
Unit axis_unit(const Session& session, const PJ* system, int axis, bool is_angle = false);

}  // namespace pointsweep::proj
