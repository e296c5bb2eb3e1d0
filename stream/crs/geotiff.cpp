#include "stream/crs/geotiff.h"

#include <fmt/core.h>
#include <geo_normalize.h>
#include <geo_simpletags.h>
#include <geo_tiffp.h>
#include <geovalues.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <vector>

#include "stream/crs/code.h"

namespace pointsweep::proj {
namespace {

constexpr std::string_view esri_citation = "ESRI PE String = ";
constexpr std::uint16_t degree_code = 9102;

/// EPSG's projection methods, and GeoTIFF's numbers for them.
constexpr std::array<std::array<int, 2>, 16> methods{{{9807, 1},
                                                      {9812, 3},
                                                      {9804, 7},
                                                      {9805, 7},
                                                      {9802, 8},
                                                      {9801, 9},
                                                      {9820, 10},
                                                      {9822, 11},
                                                      {9810, 15},
                                                      {9809, 16},
                                                      {1028, 17},
                                                      {9806, 18},
                                                      {9818, 22},
                                                      {9811, 26},
                                                      {9808, 27},
                                                      {9815, 9815}}};

/// EPSG's parameters, and the keys that hold them.
constexpr std::array<std::array<int, 2>, 18> parameter_keys{{{8801, ProjNatOriginLatGeoKey},
                                                             {8802, ProjNatOriginLongGeoKey},
                                                             {8805, ProjScaleAtNatOriginGeoKey},
                                                             {8806, ProjFalseEastingGeoKey},
                                                             {8807, ProjFalseNorthingGeoKey},
                                                             {8811, ProjCenterLatGeoKey},
                                                             {8812, ProjCenterLongGeoKey},
                                                             {8813, ProjAzimuthAngleGeoKey},
                                                             {8814, ProjRectifiedGridAngleGeoKey},
                                                             {8815, ProjScaleAtCenterGeoKey},
                                                             {8816, ProjFalseEastingGeoKey},
                                                             {8817, ProjFalseNorthingGeoKey},
                                                             {8821, ProjFalseOriginLatGeoKey},
                                                             {8822, ProjFalseOriginLongGeoKey},
                                                             {8823, ProjStdParallel1GeoKey},
                                                             {8824, ProjStdParallel2GeoKey},
                                                             {8826, ProjFalseOriginEastingGeoKey},
                                                             {8827, ProjFalseOriginNorthingGeoKey}}};

/// 0 if the table has no such row.
template <std::size_t rows>
std::uint16_t look_up(const std::array<std::array<int, 2>, rows>& table, int code) {
  const auto found = std::ranges::find(table, code, [](const std::array<int, 2>& row) { return row[0]; });
  return found == table.end() ? 0 : static_cast<std::uint16_t>((*found)[1]);
}

int number_of(const char* code) {
  return code == nullptr ? 0 : parse_code<int>(code).value_or(0);
}

void ignore_complaint(GTIF* /*reader*/, int /*level*/, const char* /*format*/, ...) {}

/// What libgeotiff makes of keys that spell a system out, as a PROJ string; empty if nothing.
std::string proj_string_of(const Session& session, GeoKeys keys) {
  std::erase_if(keys.values,
                [](const auto& entry) { return std::holds_alternative<std::string>(entry.second); });
  GeoTags tags = keys.tags();
  const std::unique_ptr<ST_TIFF, void (*)(ST_TIFF*)> tiff(GEOTIFF_CALL(ST_Create)(),
                                                          GEOTIFF_CALL(ST_Destroy));
  const auto set = [&](int tag, int type, auto& values) {
    if (!values.empty())
      GEOTIFF_CALL(ST_SetKey)(tiff.get(), tag, static_cast<int>(values.size()), type, values.data());
  };
  set(GeoTags::directory_tag, STT_SHORT, tags.directory);
  set(GeoTags::numbers_tag, STT_DOUBLE, tags.numbers);
  TIFFMethod access{};
  GEOTIFF_CALL(GTIFSetSimpleTagsMethods)(&access);
  const std::unique_ptr<GTIF, void (*)(GTIF*)> reader(
      GEOTIFF_CALL(GTIFNewWithMethodsEx)(tiff.get(), &access, ignore_complaint, nullptr),
      GEOTIFF_CALL(GTIFFree));
  if (!reader) return {};
  GEOTIFF_CALL(GTIFAttachPROJContext)(reader.get(), static_cast<PJ_CONTEXT*>(session));
  GTIFDefn definition{};
  if (GEOTIFF_CALL(GTIFGetDefn)(reader.get(), &definition) == 0) return {};

  // libgeotiff prints numbers into a small buffer, and too few of their digits.
  const auto is_sane = [](double value) { return std::abs(value) < 1e9; };
  if (!std::ranges::all_of(definition.ProjParm, is_sane) || !is_sane(definition.SemiMajor) ||
      !is_sane(definition.SemiMinor) || !is_sane(definition.UOMLengthInMeters)) {
    return {};
  }
  const bool faces_south = definition.CTProjection == CT_TransvMercator_SouthOriented;
  if (faces_south) definition.CTProjection = CT_TransverseMercator;
  const std::unique_ptr<char, void (*)(char*)> printed(GEOTIFF_CALL(GTIFGetProj4Defn)(&definition),
                                                       GEOTIFF_CALL(GTIFFreeMemory));
  std::string exact;  // Of two values for one parameter, PROJ takes the first.
  for (int at = 0; at < std::min(definition.nParms, MAX_GTIF_PROJPARMS); ++at) {
    const int key = definition.ProjParmId[at];
    const bool is_scale = key == ProjScaleAtNatOriginGeoKey || key == ProjScaleAtCenterGeoKey;
    const char* name = is_scale                              ? "k_0"
                       : key == ProjFalseEastingGeoKey       ? "x_0"
                       : key == ProjFalseNorthingGeoKey      ? "y_0"
                       : key == ProjRectifiedGridAngleGeoKey ? "gamma"
                                                             : nullptr;
    if (name != nullptr) exact += fmt::format("+{}={} ", name, definition.ProjParm[at]);
  }
  std::string text = text_or_empty(printed.get());
  if (text.find("+proj=") == std::string::npos) return {};
  // It also gives Mercator's projection a latitude that overrules the scale, and confuses or lacks some
  // methods.
  for (const std::string_view word : {"+k=", "+lat_ts=0.000000000"}) {
    if (const std::size_t at = text.find(word); at != std::string::npos)
      text.erase(at, text.find(' ', at) - at);
  }
  if (faces_south) exact += "+axis=wsu ";
  if (definition.CTProjection == CT_ObliqueMercator) exact += "+no_uoff ";
  if (definition.CTProjection == CT_ObliqueStereographic) exact += "+proj=sterea ";
  if (definition.PMLongToGreenwich != 0) exact += fmt::format("+pm={} ", definition.PMLongToGreenwich);
  return (text.find("+proj=utm") == std::string::npos ? exact : "") + text + " +type=crs";
}

Object epsg_datum(const Session& session, std::uint16_t code) {
  return Object(PROJ_CALL(proj_create_from_database)(session, "EPSG", std::to_string(code).c_str(),
                                                     PJ_CATEGORY_DATUM, 0, nullptr));
}

/// The geographic system that the keys name by its own code or by its datum's.
Object named_base(const Session& session, const GeoKeys& keys) {
  Object base = epsg_system(session, keys.code(geo_key::geodetic));
  if (base && PROJ_CALL(proj_get_type)(base.get()) == PJ_TYPE_GEOGRAPHIC_2D_CRS) return base;
  // Of any other kind of system, only the datum can bear a projection.
  const Object datum = base ? Object(PROJ_CALL(proj_crs_get_datum_forced)(session, base.get()))
                            : epsg_datum(session, keys.code(geo_key::datum));
  if (!datum) return nullptr;
  const Object axes(
      PROJ_CALL(proj_create_ellipsoidal_2D_cs)(session, PJ_ELLPS2D_LATITUDE_LONGITUDE, nullptr, 0));
  return Object(PROJ_CALL(proj_create_geographic_crs_from_datum)(
      session, PROJ_CALL(proj_get_name)(datum.get()), datum.get(), axes.get()));
}

Object spelt_out(const Session& session, const GeoKeys& keys) {
  for (const auto& [key, value] : keys.values) {
    const auto* text = std::get_if<std::string>(&value);
    if (text == nullptr || !text->starts_with(esri_citation)) continue;
    const System cited(session, Crs{.wkt = text->substr(esri_citation.size())});
    if (cited.horizontal) return copy_of(session, cited.horizontal.get());
  }
  const bool has_projection = keys.code(geo_key::projection) != 0 || keys.code(geo_key::method) != 0;
  if (!has_projection && keys.code(geo_key::model) == geo_key::projected_model) return nullptr;
  Object base = named_base(session, keys);
  if (base && !has_projection) return base;
  const std::string text = proj_string_of(session, keys);
  Object system(text.empty() ? nullptr : PROJ_CALL(proj_create)(session, text.c_str()));
  if (!system || !base) return system;
  return Object(PROJ_CALL(proj_crs_alter_geodetic_crs)(session, system.get(), base.get()));
}

void add_geodetic(const Session& session, const PJ* system, GeoKeys& keys) {
  const System base(session, Object(PROJ_CALL(proj_crs_get_geodetic_crs)(session, system)));
  const std::uint32_t code = base.horizontal_code();
  const bool has_code = code != 0 && code < geo_key::user_defined;
  keys.values[geo_key::geodetic] = has_code ? static_cast<std::uint16_t>(code) : geo_key::user_defined;
  keys.values[geo_key::angular_unit] = degree_code;
  if (has_code) return;
  keys.values[geo_key::datum] = keys.values[geo_key::ellipsoid] = geo_key::user_defined;
  keys.values[geo_key::semi_major] = std::vector{base.units().semi_major};
  keys.values[geo_key::semi_minor] = std::vector{base.units().semi_minor};
  if (const double radians = prime_meridian(session, system); radians != 0)
    keys.values[geo_key::meridian_longitude] = std::vector{radians * 180 / std::numbers::pi};
}

/// False if GeoTIFF has no number for the method.
bool add_projection(const Session& session, const PJ* system, const Unit& unit, GeoKeys& keys) {
  const Object conversion(PROJ_CALL(proj_crs_get_coordoperation)(session, system));
  const char* code = nullptr;
  PROJ_CALL(proj_coordoperation_get_method_info)(session, conversion.get(), nullptr, nullptr, &code);
  const std::uint16_t method = look_up(methods, number_of(code));
  if (method == 0) return false;
  keys.values[geo_key::projected] = keys.values[geo_key::projection] = geo_key::user_defined;
  keys.values[geo_key::method] = method;
  for (const auto& [parameter, value] : parameters_of(session, system)) {
    const bool is_length = parameter % 10 == 6 || parameter % 10 == 7;
    if (const std::uint16_t key = look_up(parameter_keys, parameter); key != 0)
      keys.values[key] = std::vector{is_length ? value / unit.size : value};
  }
  return true;
}

void add_horizontal(const Session& session, const System& system, GeoKeys& keys) {
  const Kind kind = system.kind();
  const Object plain = system.plain();
  const Unit unit = system.units().horizontal;
  const bool is_flat = kind == Kind::projected || kind == Kind::local;
  keys.values[geo_key::model] = is_flat                    ? geo_key::projected_model
                                : kind == Kind::geographic ? geo_key::geographic_model
                                                           : geo_key::geocentric_model;
  keys.values[geo_key::citation] = system.name();
  if (is_flat) {
    keys.values[geo_key::linear_unit] = unit.code() != 0 ? unit.code() : geo_key::user_defined;
    if (unit.code() == 0) keys.values[geo_key::linear_unit_size] = std::vector{unit.size};
  }
  if (const std::uint32_t code = system.horizontal_code(); code != 0 && code < geo_key::user_defined) {
    keys.values[is_flat ? geo_key::projected : geo_key::geodetic] = static_cast<std::uint16_t>(code);
    return;
  }
  if (kind == Kind::local) return;
  add_geodetic(session, plain.get(), keys);
  if (kind != Kind::projected || add_projection(session, plain.get(), unit, keys)) return;
  keys.values[geo_key::model] = geo_key::user_defined;
  keys.values[geo_key::projected] = geo_key::user_defined;
  keys.values[geo_key::projected_citation] =
      std::string(esri_citation) +
      text_or_empty(PROJ_CALL(proj_as_wkt)(session, plain.get(), PJ_WKT1_ESRI, nullptr));
}

}  // namespace

std::optional<Unit> unit_of(const Session& session, std::uint16_t code) {
  if (code == 0 || Unit::common(code)) return Unit::common(code);
  const char* name = nullptr;
  const char* category = nullptr;
  double size = 0;
  PROJ_CALL(proj_uom_get_info_from_database)
  (session, "EPSG", std::to_string(code).c_str(), &name, &size, &category);
  return text_or_empty(category) == "linear" ? std::optional(Unit::length(size, name)) : std::nullopt;
}

Object horizontal_of(const Session& session, const GeoKeys& keys) {
  Object system = epsg_system(session, keys.horizontal_code());
  if (!system) system = spelt_out(session, keys);
  if (!system) return nullptr;
  const PJ_TYPE type = PROJ_CALL(proj_get_type)(system.get());
  if (keys.code(geo_key::model) == geo_key::geocentric_model && type == PJ_TYPE_GEOGRAPHIC_2D_CRS) {
    const Object datum(PROJ_CALL(proj_crs_get_datum_forced)(session, system.get()));
    return Object(PROJ_CALL(proj_create_geocentric_crs_from_datum)(
        session, PROJ_CALL(proj_get_name)(system.get()), datum.get(), nullptr, 0));
  }
  // Files in feet often name a system in metres, and their unit beside it.
  std::optional<Unit> unit = unit_of(session, keys.code(geo_key::linear_unit));
  if (const double size = keys.number(geo_key::linear_unit_size).value_or(0); !unit && size > 0)
    unit = Unit::length(size, fmt::format("{} m", size));
  return unit && type == PJ_TYPE_PROJECTED_CRS ? in_unit(session, system.get(), *unit) : std::move(system);
}

Object vertical_of(const Session& session, const GeoKeys& keys) {
  const std::uint16_t code = keys.code(geo_key::vertical);
  if (Object system = epsg_system(session, code)) return system;
  // GeoTIFF 1.0 listed datums as if they were systems.
  const Object datum = epsg_datum(session, code != 0 ? code : keys.code(geo_key::vertical_datum));
  if (!datum || PROJ_CALL(proj_get_type)(datum.get()) != PJ_TYPE_VERTICAL_REFERENCE_FRAME) return nullptr;
  const char* name = PROJ_CALL(proj_get_name)(datum.get());
  const Unit unit = unit_of(session, keys.code(geo_key::linear_unit)).value_or(Unit{});
  return Object(PROJ_CALL(proj_create_vertical_crs_ex)(
      session, name, name, "EPSG", std::to_string(epsg_code(datum.get())).c_str(), unit.name.c_str(),
      unit.size, nullptr, nullptr, nullptr, nullptr, nullptr));
}

GeoKeys keys_of(const Session& session, const System& system) {
  GeoKeys keys;
  if (!system.horizontal) return keys;
  add_horizontal(session, system, keys);
  if (const std::uint32_t code = system.vertical_code(); code != 0 && code < geo_key::user_defined) {
    keys.values[geo_key::vertical] = static_cast<std::uint16_t>(code);
  } else if (system.vertical) {
    const Object datum(PROJ_CALL(proj_crs_get_datum_forced)(session, system.vertical.get()));
    keys.values[geo_key::vertical] = geo_key::user_defined;
    if (const std::uint32_t own = epsg_code(datum.get()); own != 0 && own < geo_key::user_defined)
      keys.values[geo_key::vertical_datum] = static_cast<std::uint16_t>(own);
  }
  if (system.kind() != Kind::geocentric && system.height_unit && system.height_unit->code() != 0)
    keys.values[geo_key::vertical_unit] = system.height_unit->code();
  return keys;
}

std::map<int, double> parameters_of(const Session& session, const PJ* system) {
  std::map<int, double> parameters;
  const Object conversion(PROJ_CALL(proj_crs_get_coordoperation)(session, system));
  const int count =
      conversion ? PROJ_CALL(proj_coordoperation_get_param_count)(session, conversion.get()) : 0;
  for (int at = 0; at < count; ++at) {
    const char* code = nullptr;
    const char* category = nullptr;
    double value = 0;
    double size = 1;
    PROJ_CALL(proj_coordoperation_get_param)
    (session, conversion.get(), at, nullptr, nullptr, &code, &value, nullptr, &size, nullptr, nullptr,
     nullptr, &category);
    if (text_or_empty(category) == "angular") size *= 180 / std::numbers::pi;
    parameters[number_of(code)] = std::abs(size - 1) < 1e-12 ? value : value * size;
  }
  return parameters;
}

}  // namespace pointsweep::proj
