#pragma once

#include <array>
#include <string>
#include <vector>

#include "pointsweep/run.h"

namespace pointsweep {

/// A 4 x 4 matrix, row by row. A point (x, y, z, 1) is a column to its right.
using Matrix = std::array<std::array<double, 4>, 4>;

struct AlignOptions {
  /// A first guess. The clouds must then be within about a fifth of their size, and 20 degrees, of their
  /// place.
  Matrix start{{{1, 0, 0, 0}, {0, 1, 0, 0}, {0, 0, 1, 0}, {0, 0, 0, 1}}};
  std::string where;  ///< An expression for the points of both clouds that take part.
  ReadOptions read;
};

struct Alignment {
  Matrix matrix;        ///< From the moving cloud to the fixed one.
  double residual = 0;  ///< The RMS distance between matching surfaces, along their normals.
  double overlap = 0;   ///< The share of the moving cloud's surface that has the fixed one beside it.
  /// What the shapes do not determine, in words, such as "a shift along 1.00 0.00 0.00". There the start
  /// stands.
  std::vector<std::string> free_directions;
};

/// Finds the rigid motion that lays one cloud on another. Each is one or more files or folders, of any size.
/// If the surfaces cannot be brought to agree, it is an InputError.
Alignment align(const std::vector<std::string>& moving, const std::vector<std::string>& fixed,
                const AlignOptions& options, const Settings& settings, Report& report);
Alignment align(const Table& moving, const Table& fixed, const AlignOptions& options,
                const Settings& settings, Report& report);

}  // namespace pointsweep
