#pragma once

#include <cstdint>
#include <limits>
#include <memory>
#include <optional>

#include "operators/resampling/thinning/contest.h"
#include "operators/resampling/thinning/rbf_surface.h"
#include "operators/resampling/thinning/subset.h"

namespace pointsweep::thinning {

/// Removes points that coincide with an earlier one, until none or only `target` points are left.
/// They join no test set, since the earlier point speaks for them.
void remove_duplicates(Subset& subset, std::uint64_t target);

/// The points that one round could remove together.
struct Nomination {
  Column<Standing> outcomes;                  ///< Of the contest. Only winners are nominated.
  Column<Standing> prices;                    ///< The standings of the nominees, and `lost` for the rest.
  std::shared_ptr<StandingCounts> standings;  ///< Of all points, after a flush.
};

/// Queues the choice of insignificant points, within the tolerance, that are not next to each other. The
/// nearest neighbour of each is no winner.
Nomination nominate(Subset& subset, Column<Deviation> deviations, const Parameters& parameters);

/// The last point to go, in the order of prices and then of indices.
struct Cut {
  Standing price = won;
  std::uint64_t index = std::numeric_limits<std::uint64_t>::max();
  std::uint64_t removed = 0;
};

/// Flushes, keeping `keep`, and takes the nominees that the way to `target` calls for.
/// Ties may leave it none to take. It is empty if no
/// later round would find any.
std::optional<Cut> find_cut(Subset& subset, const Nomination& nomination, std::uint64_t target,
                            const Columns& keep);

/// Queues a column that is 1 for the points that stay.
Column<std::uint8_t> apply_cut(Cloud& cloud, Column<Standing> prices, const Cut& cut);

/// Whether a point coincides with an earlier one. The pass must read the anchors and the indices.
inline bool is_duplicate(const Vec3* positions, const std::uint64_t* indices, std::uint32_t point,
                         std::uint32_t nearest) {
  return squared_distance(positions[nearest], positions[point]) == 0 && indices[nearest] < indices[point];
}

}  // namespace pointsweep::thinning
