#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "operators/common/key_points.h"
#include "operators/common/messages.h"
#include "operators/resampling/thinning/test_sets.h"
#include "pointsweep/scene.h"

namespace pointsweep::thinning {

/// What the methods share. Either `tolerance` is finite or counts say where to stop.
struct Parameters {
  std::uint32_t k = 0;
  float evenness = 0;
  double tolerance = infinity;
};

/// Under a tolerance, a point stays while one of so many of its nearest neighbours is out of tolerance,
/// because that one's test set relies on it too.
inline constexpr std::uint32_t supported_neighbors = 4;

/// For each point of the scene, the coarsest level that has it. Points sent nothing are in none.
using Levels = Mailbox<std::uint8_t>;

/// The points of the scene that are left, with the removed ones in their test sets.
class Subset {
 public:
  /// Starts with all points, where they now stand. Unless they have moved, the scene's cloud serves until
  /// some are removed, which saves a sort.
  Subset(Scene& scene, const KeyPoints& key_points);

  Cloud& cloud() const { return own_ ? *own_ : scene_.cloud(); }
  std::uint64_t size() const { return cloud().size(); }
  /// The subset's own columns and `others`.
  Columns columns(Columns others = {}) const;
  /// Runs the queued passes, and keeps `columns(keep)`.
  void flush(Columns keep) const;
  /// Runs the queued passes, and lets the points go.
  void finish();
  /// Leaves the points whose value is not 0, and indexes them anew.
  void retain(Column<std::uint8_t> keep, const Columns& carried);
  /// Says that `level` has the present points.
  void post_level(std::uint8_t level, Levels& levels, const Columns& keep) const;
  /// Adds the test sets to `sorter`, with owners that are locations in the scene's cloud.
  void post_test_sets(TestSorter& sorter) const;

  Runtime& runtime;
  KeyPoints keys;  ///< These are never chosen for removal, unless they repeat another point.
  Column<std::uint64_t> home = location_column;  ///< The location in the scene's cloud.
  TestSets tests;
  std::uint64_t rounds = 0;  ///< How many have begun.

 private:
  void leave_scene(std::optional<Column<std::uint8_t>> keep, const Columns& carried);

  Scene& scene_;
  std::unique_ptr<Cloud> own_;
};

/// Sets `offsets` to the vectors from a point to its neighbours. The pass must read the anchors.
void neighbor_offsets(const Batch& batch, std::uint32_t point, std::vector<Vec3f>& offsets);

/// The number of the site that is nearest to `point`; the first of equals.
std::size_t nearest_site(std::span<const Vec3f> sites, const Vec3f& point);

}  // namespace pointsweep::thinning
