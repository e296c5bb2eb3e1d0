#pragma once

#include <string>

#include "pointsweep/scene.h"

namespace pointsweep {

/// Turns the scene's normals toward the station that each point was scanned from. Inputs that name no
/// station are an InputError.
void orient_to_stations(Scene& scene);

/// Turns the scene's normals toward the place that a table gives for the file that each point came from.
void orient_to_viewpoints(Scene& scene, const std::string& path);

/// Throws an InputError if the file cannot be opened, so that this is known before any point is read.
void check_readable(const std::string& path);

/// Turns the scene's normals toward where a trajectory file puts the sensor at each point's time.
/// The step must list `Trajectory::time_fields` in `Needs::fields`.
void orient_to_trajectory(Scene& scene, const std::string& path);

}  // namespace pointsweep
