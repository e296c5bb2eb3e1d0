#pragma once

#include <array>
#include <string>
#include <string_view>

#include "pointsweep/geometry.h"

namespace pointsweep {

/// An affine map, row by row: the point (x, y, z, 1) is a column to its right. The last row is 0 0 0 1.
using Matrix = std::array<std::array<double, 4>, 4>;

inline constexpr Matrix identity_matrix{{{1, 0, 0, 0}, {0, 1, 0, 0}, {0, 0, 1, 0}, {0, 0, 0, 1}}};

inline Vec3 transformed(const Matrix& matrix, const Vec3& point) {
  const auto row = [&](std::size_t i) {
    return dot({matrix[i][0], matrix[i][1], matrix[i][2]}, point) + matrix[i][3];
  };
  return {row(0), row(1), row(2)};
}

/// From 16 numbers, or the first 12, as text in any usual layout or as a NumPy array. Anything else, and a
/// matrix that is transposed, projective or singular, is an InputError that starts with `name`.
Matrix parse_matrix(std::string_view content, const std::string& name);
Matrix read_matrix(const std::string& path);

/// Four lines of four numbers, which read back exactly.
std::string print_matrix(const Matrix& matrix);
/// The file appears whole or not at all; "-" is standard output.
void write_matrix(const Matrix& matrix, const std::string& path);

}  // namespace pointsweep
