#pragma once

#include <cstdint>

namespace pointsweep {

/// A bijection on 64 bits whose output looks random (the constants are SplitMix64's).
constexpr std::uint64_t scramble(std::uint64_t x) {
  x += 0x9e3779b97f4a7c15;
  x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9;
  x = (x ^ (x >> 27)) * 0x94d049bb133111eb;
  return x ^ (x >> 31);
}

}  // namespace pointsweep
