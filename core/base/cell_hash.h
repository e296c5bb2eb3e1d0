#pragma once

#include <array>
#include <bit>
#include <cstdint>

#include "core/base/hash.h"
#include "pointsweep/geometry.h"

namespace pointsweep {

/// Of a grid's cell, by its three numbers.
constexpr std::uint64_t hash_of_cell(const std::array<std::int64_t, 3>& cell) {
  return scramble(scramble(scramble(cell[0]) ^ cell[1]) ^ cell[2]);
}

/// Of a cell that a place stands for, such as its centre. It hashes the bits, so 0 and -0 differ.
constexpr std::uint64_t hash_of_place(const Vec3& place) {
  const auto bits = [](double value) { return std::bit_cast<std::int64_t>(value); };
  return hash_of_cell({bits(place.x), bits(place.y), bits(place.z)});
}

}  // namespace pointsweep
