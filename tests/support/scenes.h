#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "pointsweep/run.h"

namespace pointsweep::test {

/// Random points at z = 0, one for each unit of area, with Gaussian noise in z.
std::vector<Vec3> noisy_floor(std::size_t count, double noise, std::uint64_t seed = 1);

/// The plane z = 0 in lines along x that are `pitch` apart, with a point at each unit. The noise is that
/// of a range, and lies along rays at 45 degrees.
std::vector<Vec3> scan_lines(int lines, int length, double pitch, double noise);

/// The points with a field of that name, which is 1 in every `stride`-th row from the first.
Table with_flags(std::span<const Vec3> points, const std::string& name, std::size_t stride);

/// The notices of a run of these steps, a line each.
std::string notices_of(std::span<const Vec3> points, const std::vector<std::string>& steps);

}  // namespace pointsweep::test
