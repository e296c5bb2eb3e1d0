#pragma once

#include <span>
#include <string>

#include "core/storage/runtime.h"
#include "pointsweep/scene.h"

namespace pointsweep::orientation {

/// A station for each input, from a table of `file x y z`. A row names an input by the end of its path,
/// with or without extensions, and the row that says most of the path wins. It is an InputError if an
/// input has no row or two different ones, or if one row fits two inputs.
Buffer<Station> read_viewpoints(const std::string& path, std::span<const FileStart> inputs, Runtime& runtime);

}  // namespace pointsweep::orientation
