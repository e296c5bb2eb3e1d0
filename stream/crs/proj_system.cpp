#include "stream/crs/proj_system.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <numbers>

#include "core/base/words.h"
#include "stream/crs/code.h"
#include "stream/crs/geotiff.h"
#include "stream/crs/systems.h"
#include "stream/crs/wkt_outline.h"

namespace pointsweep::proj {
namespace {

PJ_TYPE type_of(const PJ* object) {
  return object == nullptr ? PJ_TYPE_UNKNOWN : PROJ_CALL(proj_get_type)(object);
}

std::string name_of(const PJ* object) {
  return object == nullptr ? "" : text_or_empty(PROJ_CALL(proj_get_name)(object));
}

Object unbound(const Session& session, const PJ* system) {
  return type_of(system) == PJ_TYPE_BOUND_CRS ? Object(PROJ_CALL(proj_get_source_crs)(session, system))
                                              : copy_of(session, system);
}

Object from_wkt(const Session& session, std::string_view wkt) {
  if (wkt.empty()) return nullptr;
  const std::array<const char*, 2> options{"STRICT=NO", nullptr};
  Object object(
      PROJ_CALL(proj_create_from_wkt)(session, std::string(wkt).c_str(), options.data(), nullptr, nullptr));
  return object != nullptr && PROJ_CALL(proj_is_crs)(object.get()) != 0 ? std::move(object) : nullptr;
}

/// In metres or radians, as the definition has it.
Unit literal_unit(const Session& session, const PJ* system, int axis) {
  const Object axes(PROJ_CALL(proj_crs_get_coordinate_system)(session, unbound(session, system).get()));
  double size = 0;
  const char* name = nullptr;
  PROJ_CALL(proj_cs_get_axis_info)
  (session, axes.get(), axis, nullptr, nullptr, nullptr, &size, &name, nullptr, nullptr);
  return {size, text_or_empty(name)};
}

Object datum_of(const Session& session, const PJ* system) {
  return Object(PROJ_CALL(proj_crs_get_datum_forced)(session, unbound(session, system).get()));
}

bool is_nameless(const PJ* datum) {
  const std::string name = lower_case(name_of(datum));
  constexpr std::array<std::string_view, 4> words{"unknown", "unnamed", "unspecified", "not specified"};
  return name.empty() ||
         std::ranges::any_of(words, [&](std::string_view word) { return name.find(word) <= 2; });
}

bool are_equivalent(const Session& session, const PJ* a, const PJ* b) {
  return a != nullptr && b != nullptr &&
         PROJ_CALL(proj_is_equivalent_to_with_ctx)(session, a, b, PJ_COMP_EQUIVALENT) != 0;
}

std::array<double, 2> semi_axes(const Session& session, const PJ* system) {
  std::array<double, 2> axes{};
  const Object ellipsoid(PROJ_CALL(proj_get_ellipsoid)(session, system));
  PROJ_CALL(proj_ellipsoid_get_parameters)(session, ellipsoid.get(), &axes[0], &axes[1], nullptr, nullptr);
  return axes;
}

/// The coordinates of a projection's origin, in metres.
std::array<double, 2> false_origin(const Session& session, const PJ* system) {
  std::array<double, 2> origin{};
  for (const auto& [code, value] : parameters_of(session, system)) {
    if (code == 8806 || code == 8816 || code == 8826) origin[0] = value;
    if (code == 8807 || code == 8817 || code == 8827) origin[1] = value;
  }
  return origin;
}

/// Writers differ in the names of methods, in the order of axes and in the last digits of parameters. So
/// convert some points from one system to the other, on one datum, and see whether they stay.
bool project_alike(const Session& session, const PJ* a, const PJ* b, double metres) {
  const Object base(PROJ_CALL(proj_crs_get_geodetic_crs)(session, a));
  const Object rebased(PROJ_CALL(proj_crs_alter_geodetic_crs)(session, b, base.get()));
  const Object way(PROJ_CALL(proj_create_crs_to_crs_from_pj)(session, a, rebased.get(), nullptr, nullptr));
  const Object east_first(way ? PROJ_CALL(proj_normalize_for_visualization)(session, way.get()) : nullptr);
  if (east_first == nullptr) return false;
  const std::array<double, 2> origin = false_origin(session, a);
  int tried = 0;
  for (const auto& [east, north] :
       {std::array{2e5, 1e5}, {-1e5, 3e5}, {1e5, -2e5}, {2e5, 2e6}, {-2e5, -2e6}}) {
    const PJ_COORD from{{(origin[0] + east) / metres, (origin[1] + north) / metres, 0, HUGE_VAL}};
    const PJ_COORD to = PROJ_CALL(proj_trans)(east_first.get(), PJ_FWD, from);
    if (!std::isfinite(to.v[0])) continue;
    if (std::hypot(to.v[0] - from.v[0], to.v[1] - from.v[1]) * metres > 2e-3) return false;
    ++tried;
  }
  return tried >= 3;
}

/// The first of PROJ's guesses at an EPSG code that `fits`.
template <class Fits>
std::uint32_t identified(const Session& session, const PJ* system, Fits fits) {
  if (system == nullptr) return 0;
  if (const std::uint32_t code = epsg_code(system); code != 0 && fits(epsg_system(session, code)))
    return code;
  const List guesses(PROJ_CALL(proj_identify)(session, system, "EPSG", nullptr, nullptr));
  const int count = guesses ? std::min(PROJ_CALL(proj_list_get_count)(guesses.get()), 8) : 0;
  for (int at = 0; at < count; ++at) {
    Object guess(PROJ_CALL(proj_list_get)(session, guesses.get(), at));
    const std::uint32_t code = epsg_code(guess.get());
    if (fits(std::move(guess))) return code;
  }
  return 0;
}

}  // namespace

Object epsg_system(const Session& session, std::uint32_t code) {
  if (code == 0) return nullptr;
  return Object(PROJ_CALL(proj_create_from_database)(session, "EPSG", std::to_string(code).c_str(),
                                                     PJ_CATEGORY_CRS, 0, nullptr));
}

std::uint32_t epsg_code(const PJ* object) {
  if (object == nullptr || text_or_empty(PROJ_CALL(proj_get_id_auth_name)(object, 0)) != "EPSG") return 0;
  return parse_code(text_or_empty(PROJ_CALL(proj_get_id_code)(object, 0))).value_or(0);
}

double prime_meridian(const Session& session, const PJ* system) {
  double longitude = 0;
  double radians = 0;
  const Object meridian(PROJ_CALL(proj_get_prime_meridian)(session, system));
  PROJ_CALL(proj_prime_meridian_get_parameters)(session, meridian.get(), &longitude, &radians, nullptr);
  return longitude * radians;
}

Object copy_of(const Session& session, const PJ* object) {
  return Object(object == nullptr ? nullptr : PROJ_CALL(proj_clone)(session, object));
}

Unit axis_unit(const Session& session, const PJ* system, int axis, bool is_angle) {
  const Unit unit = literal_unit(session, system, axis);
  if (!(unit.size > 1e-12 && unit.size < 1e9)) return {1, is_angle ? "degree" : "metre"};
  if (!is_angle) return Unit::length(unit.size, unit.name);
  const Unit angle{unit.size * 180 / std::numbers::pi, unit.name};
  return angle.equals({}) ? Unit{1, "degree"} : angle;
}

Object in_unit(const Session& session, const PJ* system, const Unit& unit) {
  if (literal_unit(session, system, 0).equals(unit)) return copy_of(session, system);
  const bool has_code = unit.code() != 0;
  const Object altered(PROJ_CALL(proj_crs_alter_cs_linear_unit)(
      session, unbound(session, system).get(), unit.name.c_str(), unit.size, has_code ? "EPSG" : nullptr,
      has_code ? std::to_string(unit.code()).c_str() : nullptr));
  const std::string name = fmt::format("{} ({})", name_of(system), unit.name);
  return Object(PROJ_CALL(proj_alter_name)(session, altered.get(), name.c_str()));
}

System::System(const Session& session, Object whole) : session_(&session) {
  take_apart(std::move(whole));
}

System::System(const Session& session, const Crs& crs) : session_(&session) {
  const GeoKeys keys = GeoKeys::parse(crs.keys);
  const WktOutline outline(crs.wkt);
  const EpsgCodes codes = codes_of(crs);
  if (keys.define_horizontal()) take_apart(horizontal_of(session, keys));
  if (!horizontal) take_apart(from_wkt(session, crs.wkt));
  if (!horizontal) take_apart(from_wkt(session, outline.horizontal.text));
  if (!horizontal) take_apart(epsg_system(session, codes.horizontal));

  if (keys.name_vertical_datum()) set_vertical(vertical_of(session, keys));
  if (!vertical) set_vertical(from_wkt(session, outline.vertical.text));
  if (!vertical) set_vertical(epsg_system(session, codes.vertical));
  if (outline.vertical.unit) height_unit = outline.vertical.unit;
  if (const auto unit = unit_of(session, keys.code(geo_key::vertical_unit))) height_unit = unit;
  if (vertical && height_unit) vertical = in_unit(session, vertical.get(), *height_unit);
}

void System::take_apart(Object whole) {
  const Session& session = *session_;
  const Object inner = unbound(session, whole.get());
  if (type_of(inner.get()) == PJ_TYPE_COMPOUND_CRS) {
    horizontal.reset(PROJ_CALL(proj_crs_get_sub_crs)(session, inner.get(), 0));
    set_vertical(Object(PROJ_CALL(proj_crs_get_sub_crs)(session, inner.get(), 1)));
  } else {
    horizontal = std::move(whole);
  }
  if (kind() == Kind::unknown) horizontal.reset();
  if (is_3d()) height_unit = axis_unit(session, horizontal.get(), 2);
}

void System::set_vertical(Object system) {
  if (type_of(unbound(*session_, system.get()).get()) != PJ_TYPE_VERTICAL_CRS) return;
  height_unit = axis_unit(*session_, system.get(), 0);
  const bool has_geoid = type_of(system.get()) == PJ_TYPE_BOUND_CRS;
  if (has_geoid || !is_nameless(datum_of(*session_, system.get()).get())) vertical = std::move(system);
}

Object System::plain() const {
  return unbound(*session_, horizontal.get());
}

Kind System::kind() const {
  switch (type_of(plain().get())) {
    case PJ_TYPE_GEOGRAPHIC_2D_CRS:
    case PJ_TYPE_GEOGRAPHIC_3D_CRS:
      return Kind::geographic;
    case PJ_TYPE_GEOCENTRIC_CRS:
      return Kind::geocentric;
    case PJ_TYPE_PROJECTED_CRS:
      return Kind::projected;
    case PJ_TYPE_ENGINEERING_CRS:
      return Kind::local;
    default:
      return Kind::unknown;
  }
}

bool System::is_3d() const {
  if (!horizontal) return false;
  const Object axes(PROJ_CALL(proj_crs_get_coordinate_system)(*session_, plain().get()));
  return PROJ_CALL(proj_cs_get_axis_count)(*session_, axes.get()) == 3;
}

Units System::units() const {
  if (!horizontal) return {};
  Units units{.are_known = true, .is_geographic = kind() == Kind::geographic};
  units.horizontal = axis_unit(*session_, horizontal.get(), 0, units.is_geographic);
  units.vertical = height_unit.value_or(units.is_geographic ? Unit{} : units.horizontal);
  if (units.is_geographic) {
    const std::array<double, 2> axes = semi_axes(*session_, plain().get());
    units.semi_major = axes[0];
    units.semi_minor = axes[1];
  }
  return units;
}

Object System::whole() const {
  const Session& session = *session_;
  const Units own = units();
  const bool is_implied = own.vertical.equals(own.is_geographic ? Unit{} : own.horizontal);
  if (!horizontal || is_3d() || (!vertical && is_implied)) return copy_of(session, horizontal.get());
  const Object heights = vertical ? copy_of(session, vertical.get())
                                  : Object(PROJ_CALL(proj_create_vertical_crs)(
                                        session, ("unknown height (" + own.vertical.name + ")").c_str(),
                                        "unknown", own.vertical.name.c_str(), own.vertical.size));
  const std::string both = name_of(horizontal.get()) + " + " + name_of(heights.get());
  Object compound(
      PROJ_CALL(proj_create_compound_crs)(session, both.c_str(), horizontal.get(), heights.get()));
  return compound ? std::move(compound) : copy_of(session, horizontal.get());
}

std::uint32_t System::horizontal_code() const {
  // Without a datum, several systems fit, and to name one would be a guess.
  if (!horizontal || (kind() != Kind::local && is_nameless(datum_of(*session_, horizontal.get()).get())))
    return 0;
  const Object base(PROJ_CALL(proj_crs_get_geodetic_crs)(*session_, horizontal.get()));
  if (kind() == Kind::projected && type_of(base.get()) == PJ_TYPE_GEOCENTRIC_CRS)
    return 0;  // PROJ would crash.
  return identified(*session_, plain().get(),
                    [&](Object guess) { return shares_horizontal(System(*session_, std::move(guess))); });
}

std::uint32_t System::vertical_code() const {
  return identified(*session_, unbound(*session_, vertical.get()).get(), [&](Object guess) {
    System other(*session_, Object());
    other.set_vertical(std::move(guess));
    return shares_vertical_datum(other) && other.height_unit.value().equals(height_unit.value());
  });
}

std::string System::name() const {
  return name_of(whole().get());
}

std::string System::wkt() const {
  const Object all = whole();
  if (!all) return {};
  const std::array<const char*, 2> options{"MULTILINE=NO", nullptr};
  const char* text = PROJ_CALL(proj_as_wkt)(*session_, all.get(), PJ_WKT1_GDAL, options.data());
  return text_or_empty(
      text != nullptr ? text : PROJ_CALL(proj_as_wkt)(*session_, all.get(), PJ_WKT2_2019, options.data()));
}

Crs System::spelt() const {
  return crs_of_wkt(wkt());
}

bool System::shares_datum(const System& other) const {
  const Session& session = *session_;
  const Object a = datum_of(session, horizontal.get());
  const Object b = datum_of(session, other.horizontal.get());
  if (!a || !b) return false;
  if (are_equivalent(session, a.get(), b.get())) return true;
  if (epsg_code(a.get()) != 0 && epsg_code(a.get()) == epsg_code(b.get())) return true;
  if (!is_nameless(a.get()) && !is_nameless(b.get())) return false;
  const std::array<double, 2> axes = semi_axes(session, a.get());
  const std::array<double, 2> other_axes = semi_axes(session, b.get());
  return std::hypot(axes[0] - other_axes[0], axes[1] - other_axes[1]) < 1e-3 &&
         std::abs(prime_meridian(session, a.get()) - prime_meridian(session, b.get())) < 1e-9;
}

bool System::shares_horizontal(const System& other) const {
  const Kind own = kind();
  const Unit unit = units().horizontal;
  if (own == Kind::unknown || own != other.kind() || !unit.equals(other.units().horizontal)) return false;
  const Object a = plain();
  const Object b = other.plain();
  if (own == Kind::local) return name_of(a.get()) == name_of(b.get());
  if (are_equivalent(*session_, a.get(), b.get())) return true;
  // Writers name datums as they please, so one code outweighs two names.
  const bool share_code = epsg_code(a.get()) != 0 && epsg_code(a.get()) == epsg_code(b.get());
  return (share_code || shares_datum(other)) &&
         (own != Kind::projected || project_alike(*session_, a.get(), b.get(), unit.size));
}

bool System::shares_vertical_datum(const System& other) const {
  if (!vertical || !other.vertical) return false;
  const Object a = datum_of(*session_, vertical.get());
  const Object b = datum_of(*session_, other.vertical.get());
  const auto share_code = [](const Object& one, const Object& two) {
    return epsg_code(one.get()) != 0 && epsg_code(one.get()) == epsg_code(two.get());
  };
  return are_equivalent(*session_, a.get(), b.get()) || share_code(a, b) ||
         share_code(vertical, other.vertical);
}

}  // namespace pointsweep::proj
