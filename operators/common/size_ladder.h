#pragma once

#include <array>
#include <cstdint>
#include <span>

#include "operators/common/scatter.h"

namespace pointsweep {

/// What a step wants of a neighbourhood.
enum class Demand : std::uint8_t {
  plane,    ///< A normal: as few points as hold it steady.
  shape,    ///< The same, but 16 at least.
  bending,  ///< A curvature: so many that the surface's sag stands out from the noise.
};

/// The proportions of a point's nearest 6, 8, 12, 16, 24, ... 256 neighbours, as far as its list goes.
class SizeLadder {
 public:
  static constexpr std::array<std::uint32_t, 12> sizes{6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256};

  SizeLadder(const Vec3* positions, std::uint32_t point, std::span<const std::uint32_t> neighbors);

  /// Of the whole list.
  const Proportions& top() const { return rungs_[count_ - 1].proportions; }
  /// Whether the nearest points lie along a scan line or a wire.
  bool starts_on_a_line() const;
  /// Whether more points would not be worth their search.
  bool suffices(Demand demand) const { return is_steady(rungs_[count_ - 1], demand); }

  /// The size from `least` on at which the points are thinnest, up to the first that is steady.
  std::uint32_t best(Demand demand, std::uint32_t least) const;
  /// The same among the sizes that make a sheet of three lines or more; 0 if there is none.
  std::uint32_t best_across_lines(Demand demand) const;

 private:
  struct Rung {
    Proportions proportions;
    std::uint32_t size;
    std::uint32_t distinct;  ///< Duplicates do not count.
  };

  static bool is_steady(const Rung& rung, Demand demand);
  template <class Admits>
  std::uint32_t thinnest(Demand demand, Admits admits) const;

  std::array<Rung, sizes.size()> rungs_;
  std::size_t count_ = 0;
};

/// A neighbourhood that is thinner than this is a sheet.
inline constexpr double sheet_thickness = 0.1;

}  // namespace pointsweep
