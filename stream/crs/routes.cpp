#include "stream/crs/routes.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <numbers>
#include <tuple>

#include "pointsweep/error.h"
#include "stream/crs/proj_system.h"
#include "stream/crs/systems.h"

namespace pointsweep {
namespace {

using proj::Kind;
using proj::Object;
using proj::Session;
using proj::System;
using proj::text_or_empty;

Area area_of(const Session& session, const PJ* object) {
  Area area;
  const bool found = PROJ_CALL(proj_get_area_of_use)(session, object, &area.west, &area.south, &area.east,
                                                     &area.north, nullptr) != 0;
  return found && area.south >= -90 ? area : Area();
}

/// With x to the east and y to the north on both sides, as files of points have them.
std::string pipeline_of(const Session& session, const PJ* operation) {
  const Object ordered(
      operation == nullptr ? nullptr : PROJ_CALL(proj_normalize_for_visualization)(session, operation));
  return ordered ? text_or_empty(PROJ_CALL(proj_as_proj_string)(session, ordered.get(), PJ_PROJ_5, nullptr))
                 : "";
}

Route route_of(const Session& session, const PJ* operation) {
  Route route{
      .name = text_or_empty(PROJ_CALL(proj_get_name)(operation)),
      .area = area_of(session, operation),
      .accuracy = PROJ_CALL(proj_coordoperation_get_accuracy)(session, operation),
      .is_guess = PROJ_CALL(proj_coordoperation_has_ballpark_transformation)(session, operation) != 0};
  for (int at = 0; at < PROJ_CALL(proj_coordoperation_get_grid_used_count)(session, operation); ++at) {
    const char* name = nullptr;
    int is_there = 0;
    PROJ_CALL(proj_coordoperation_get_grid_used)
    (session, operation, at, &name, nullptr, nullptr, nullptr, nullptr, nullptr, &is_there);
    if (is_there == 0)
      route.missing_grids += (route.missing_grids.empty() ? "" : " and ") + text_or_empty(name);
  }
  if (route.missing_grids.empty()) route.pipeline = pipeline_of(session, operation);
  return route;
}

/// PROJ leaves out the rougher ways when it may count on all grids, so it is asked both with and without.
std::vector<Route> routes_between(const Session& session, const PJ* source, const PJ* target) {
  std::vector<Route> routes;
  const std::unique_ptr<PJ_OPERATION_FACTORY_CONTEXT, void (*)(PJ_OPERATION_FACTORY_CONTEXT*)> search(
      PROJ_CALL(proj_create_operation_factory_context)(session, nullptr),
      PROJ_CALL(proj_operation_factory_context_destroy));
  PROJ_CALL(proj_operation_factory_context_set_spatial_criterion)
  (session, search.get(), PROJ_SPATIAL_CRITERION_PARTIAL_INTERSECTION);
  for (const auto use :
       {PROJ_GRID_AVAILABILITY_DISCARD_OPERATION_IF_MISSING_GRID, PROJ_GRID_AVAILABILITY_IGNORED}) {
    PROJ_CALL(proj_operation_factory_context_set_grid_availability_use)(session, search.get(), use);
    const proj::List found(PROJ_CALL(proj_create_operations)(session, source, target, search.get()));
    for (int at = 0; found && at < PROJ_CALL(proj_list_get_count)(found.get()); ++at) {
      const Object operation(PROJ_CALL(proj_list_get)(session, found.get(), at));
      Route route = route_of(session, operation.get());
      const bool is_new = std::ranges::none_of(routes, [&](const Route& known) {
        return known.name == route.name && known.area.west == route.area.west &&
               known.area.south == route.area.south;
      });
      if (is_new && !(route.pipeline.empty() && route.missing_grids.empty()))
        routes.push_back(std::move(route));
    }
    // If the best of all needs no grid, there is nothing to miss.
    if (!routes.empty() && routes.front().accuracy == 0 && !routes.front().is_guess) break;
  }
  return routes;
}

Object in_3d(const Session& session, const PJ* system) {
  return Object(PROJ_CALL(proj_crs_promote_to_3D)(session, nullptr, system));
}

std::string pipeline_to_degrees(const Session& session, const System& system) {
  const Object plain = system.plain();
  const Object datum(PROJ_CALL(proj_crs_get_datum_forced)(session, plain.get()));
  const Object axes(
      PROJ_CALL(proj_create_ellipsoidal_2D_cs)(session, PJ_ELLPS2D_LONGITUDE_LATITUDE, nullptr, 0));
  Object degrees(
      PROJ_CALL(proj_create_geographic_crs_from_datum)(session, "degrees", datum.get(), axes.get()));
  if (degrees && system.is_3d()) degrees = in_3d(session, degrees.get());
  const Object way(
      PROJ_CALL(proj_create_crs_to_crs_from_pj)(session, plain.get(), degrees.get(), nullptr, nullptr));
  return pipeline_of(session, way.get());
}

std::string checked_name(const System& system, const Crs& crs) {
  std::string name = CrsSummary{crs.identity, system.name()}.describe();
  if (system.kind() != Kind::unknown && system.kind() != Kind::local) return name;
  throw InputError(
      fmt::format("step 'reproject': PROJ cannot place the CRS '{:.200}' on the earth; name another with "
                  "from= or to=, or use "
                  "the step transform",
                  name));
}

/// Chooses the systems between which PROJ is to find routes, and says what becomes of z.
std::array<Object, 2> plan_heights(const Session& session, const System& source, System& target,
                                   Routes& routes) {
  const Unit from = source.units().vertical;
  const Unit to = target.units().vertical;
  const bool source_has_heights = source.vertical || source.is_3d();
  const bool target_has_heights = target.vertical || target.is_3d();
  routes.carries_heights = source.is_3d() || target.is_3d() || (source_has_heights && target_has_heights);
  if (source_has_heights && target_has_heights) return {source.whole(), target.whole()};
  if (source.is_3d()) {
    routes.height_after = 1 / to.size;
    routes.height_notice = "z is the height above the ellipsoid";
    return {source.whole(), in_3d(session, target.horizontal.get())};
  }
  routes.height_before = from.size;
  if (target.is_3d()) {
    routes.height_notice =
        "the input names no vertical system, so z is taken as the height above the ellipsoid";
    return {in_3d(session, source.horizontal.get()), target.whole()};
  }
  if (source.vertical) {
    target.height_unit = target.height_unit.value_or(from);
    target.vertical = proj::in_unit(session, source.vertical.get(), *target.height_unit);
    if (!target.height_unit->resembles(to)) {
      routes.height_notice = fmt::format(
          "heights stay in {}; to change them, add a vertical system, as in to=EPSG:26910+5703", from.name);
    }
  } else if (target.vertical) {
    routes.height_notice =
        "the input names no vertical system, so its heights are taken to be in the target's";
  } else if (!from.equals(to)) {
    routes.height_notice = fmt::format("heights are converted from {} to {}", from.name, to.name);
  }
  routes.height_after = 1 / target.units().vertical.size;
  return {proj::copy_of(session, source.horizontal.get()), proj::copy_of(session, target.horizontal.get())};
}

}  // namespace

double Area::gap(double longitude, double latitude) const {
  const double width = east - west + (east < west ? 360 : 0);
  double past_west = longitude - west;
  past_west -= 360 * std::floor(past_west / 360);
  const double across = std::max({0.0, south - latitude, latitude - north});
  if (past_west <= width) return across;
  const double along = std::min(past_west - width, 360 - past_west);
  return std::hypot(across, along * std::cos(latitude * std::numbers::pi / 180));
}

Routes::Routes(const Crs& from, const Crs& to, MemoryBudget& memory) {
  const Session session(memory);
  System source(session, from);
  System target(session, to);
  source_name = checked_name(source, from);
  target_name = checked_name(target, to);
  // WKT 1 has no area, and its TOWGS84 would hide the better ways, those by grids among them.
  for (System* system : {&source, &target}) {
    if (Object registered = proj::epsg_system(session, system->horizontal_code()))
      system->horizontal = std::move(registered);
  }
  target_area = area_of(session, target.horizontal.get());
  to_degrees = pipeline_to_degrees(session, source);
  prime_meridian = proj::prime_meridian(session, source.plain().get()) * 180 / std::numbers::pi;

  const std::array<Object, 2> ends = plan_heights(session, source, target, *this);
  source_units = source.units();
  target_units = target.units();
  result = target.spelt();
  if (ends[0] && ends[1]) all = routes_between(session, ends[0].get(), ends[1].get());
  if (all.empty() || to_degrees.empty()) {
    throw InputError(
        fmt::format("step 'reproject': PROJ knows no way from {} to {}; go by way of a third system",
                    source_name, target_name));
  }
  const bool is_one_datum = source.shares_datum(target);
  for (Route& route : all) {
    if (is_one_datum && route.name.find("allpark vertical") == std::string::npos) route.is_guess = false;
  }
  std::ranges::stable_sort(all, {}, [](const Route& route) {
    return std::tuple(route.is_guess, route.accuracy < 0, route.accuracy, route.pipeline.empty());
  });
}

}  // namespace pointsweep
