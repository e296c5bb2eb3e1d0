#pragma once

#include <cstdint>
#include <map>
#include <optional>

#include "stream/crs/geo_keys.h"
#include "stream/crs/proj_system.h"

// Between GeoTIFF keys and PROJ's systems.

namespace pointsweep::proj {

/// Both are null if the keys define no such system that PROJ knows.
Object horizontal_of(const Session& session, const GeoKeys& keys);
Object vertical_of(const Session& session, const GeoKeys& keys);
/// A unit of length by its EPSG code.
std::optional<Unit> unit_of(const Session& session, std::uint16_t code);

/// Empty if the system is unknown.
GeoKeys keys_of(const Session& session, const System& system);

/// The parameters of a projected system by their EPSG codes, in metres and degrees.
std::map<int, double> parameters_of(const Session& session, const PJ* system);

}  // namespace pointsweep::proj
