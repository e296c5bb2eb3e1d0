#pragma once

#include <cstddef>
#include <span>
#include <string>
#include <vector>

#include "pointsweep/run.h"

namespace pointsweep::test {

/// A table of `x y z` and `id`, the number of the row.
Table numbered(std::span<const Vec3> points);
std::vector<std::size_t> ids_of(const Table& table);

/// The positions that one step leaves.
std::vector<Vec3> after(const std::string& step, std::span<const Vec3> points);

/// A square of `side` by `side` points at whole x and y, row by row.
std::vector<Vec3> square_lattice(int side);

/// By brute force: the distance from each of `points` to the nearest of `sites`.
std::vector<double> gaps(std::span<const Vec3> points, std::span<const Vec3> sites);
/// By brute force: the distance from each point to the nearest other one.
std::vector<double> spacings(std::span<const Vec3> points);

/// The distance from each of `points` to the least-squares plane of its eight nearest `sites`.
std::vector<double> plane_distances(std::span<const Vec3> points, std::span<const Vec3> sites);

double mean(std::span<const double> values);
double rms(std::span<const double> values);
double largest(std::span<const double> values);

}  // namespace pointsweep::test
