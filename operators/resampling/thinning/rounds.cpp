#include "operators/resampling/thinning/rounds.h"

#include "operators/resampling/thinning/selection.h"

namespace pointsweep::thinning {
namespace {

/// Under a tolerance, a round that removes less than one point in so many is the last.
constexpr std::uint64_t least_yield = 200;

/// Queues a pass that adds all test points to `sorter`. A point that leaves gives itself and each of
/// its test points to the nearest of its neighbours that stay.
void hand_on_test_sets(const Subset& subset, std::uint32_t k, Column<std::uint8_t> column,
                       TestSorter& sorter) {
  const auto compute = [tests = subset.tests, home = subset.home, &sorter, column](const Batch& batch) {
    const Vec3* positions = batch.in(anchor_column);
    const std::uint64_t* locations = batch.in(location_column);
    const std::uint64_t* homes = batch.in(home);
    const std::uint8_t* stays = batch.in(column);
    std::vector<Vec3f> sites;
    std::vector<std::uint64_t> heirs;
    Outbox outbox(sorter);
    const auto hand_on = [&](const TestPoint& test) {
      const std::size_t heir = nearest_site(sites, test.offset);
      outbox.add({heirs[heir], test.home, test.offset - sites[heir]});
    };
    for (TestReader reader(tests, batch); reader.next();) {
      const std::uint32_t i = reader.point();
      if (stays[i] != 0) {
        reader.for_each([&](const TestPoint& test) { outbox.add({locations[i], test.home, test.offset}); });
        continue;
      }
      sites.clear();
      heirs.clear();
      for (const std::uint32_t n : batch.neighbors(i)) {
        if (stays[n] == 0) continue;
        sites.push_back(narrow(positions[n] - positions[i]));
        heirs.push_back(locations[n]);
      }
      hand_on({.home = homes[i]});
      reader.for_each(hand_on);
    }
    outbox.flush();
  };
  subset.cloud().enqueue(
      {Neighborhood{k}, {anchor_column, location_column, column}, subset.columns(), {}, compute});
}

void remove_points(Subset& subset, Criterion& criterion, std::uint32_t k, Column<std::uint8_t> stays) {
  TestSorter sorter(subset.runtime, sorter_share(subset.runtime));
  hand_on_test_sets(subset, k, stays, sorter);
  criterion.bequeath(subset, stays);
  Columns keep = criterion.columns();
  keep.push_back(stays);
  subset.tests.ranges.reset();
  subset.flush(keep);
  subset.tests.points.reset();
  subset.tests = TestSets::file(subset.runtime, sorter, subset.cloud());
  criterion.inherit(subset);
  subset.retain(stays, criterion.columns());
}

}  // namespace

void thin_in_rounds(Subset& subset, Criterion& criterion, const Parameters& parameters,
                    std::uint64_t target) {
  while (subset.size() > target) {
    const std::uint64_t before = subset.size();
    const Column<Deviation> deviations = criterion.measure(subset);
    const Nomination nomination = nominate(subset, deviations, parameters);
    const std::optional<Cut> cut = find_cut(subset, nomination, target, criterion.columns());
    if (!cut) return;
    if (cut->removed == 0) continue;
    remove_points(subset, criterion, parameters.k, apply_cut(subset.cloud(), nomination.prices, *cut));
    if (parameters.tolerance < infinity && before - subset.size() < before / least_yield) return;
  }
}

}  // namespace pointsweep::thinning
