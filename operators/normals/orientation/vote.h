#pragma once

#include <cstdint>

#include "operators/normals/orientation/binned_sums.h"
#include "operators/normals/orientation/records.h"
#include "operators/normals/orientation/signed_sets.h"
#include "pointsweep/geometry.h"

namespace pointsweep::orientation {

/// What some points of one surface say about its side. Their order and grouping do not matter.
class Vote {
 public:
  /// A point that stands for `area`, with its normal as it was fitted and its side within the group.
  void add(const Vec3& position, const Vec3f& normal, bool flipped, double area, std::uint64_t index);
  void add(const Vote& other);
  /// Turns the whole group over.
  void flip();

  /// Whether the group must be turned over to face outward, if it is closed, or else up.
  bool wants_flip() const;

 private:
  BinnedSums areas_;    // Of area times normal, and of area.
  BinnedSums moments_;  // Of area times position, and of area times normal · position.
  Vector3<std::int64_t> normals_{};
  Signed first_{~std::uint64_t{0}};  // The point of least index, which settles a draw.
};

/// Whether a group's normals must be turned over.
struct Turn {
  bool wanted;
};

/// Adds up the votes of each tree's fragments, and appends to `flips` whether each fragment must turn.
void count_votes(const Records<Vote>& votes, const Records<Signed>& roots, Records<Turn>& flips,
                 Runtime& runtime);

}  // namespace pointsweep::orientation
