#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <string>

#include "operators/normals/orientation/trajectory.h"

namespace pointsweep::orientation {

/// What a file's header says of its x and y.
enum class PoseUnits : std::uint8_t { unstated, degrees };

/// Hands over the poses of a text file, some at a time and at least one in all. Its columns are
/// `time x y z` unless a header names them. A malformed file is an InputError that names the line.
void read_poses(const std::string& path, Runtime& runtime,
                const std::function<void(std::span<Pose>, PoseUnits)>& consume);

}  // namespace pointsweep::orientation
