#include "operators/resampling/thinning/tolerance.h"

#include <algorithm>
#include <atomic>

#include "operators/resampling/thinning/rbf_surface.h"

namespace pointsweep::thinning {
namespace {

/// A test point changes its owner only for this gain in distance, which rounding cannot undo.
constexpr float clearly_nearer = 0.9999F;

/// One check of all removed points against the kept ones.
struct Review {
  Review(Runtime& runtime, TestSorter& next) : restored(runtime), removed(next) {}

  /// Moves test points to nearer owners. Of those that stay, each owner's worst comes back if it is
  /// out of tolerance.
  void check(const Batch& batch, const TestSets& tests, const std::uint64_t* homes, double tolerance) {
    Outbox still_removed(removed);
    Outbox put_back(restored);
    std::vector<Vec3f> sites;
    RbfSurface surface;
    std::uint64_t changed = 0;
    const auto site_for = [&](const TestPoint& test) {
      const std::size_t site = nearest_site(sites, test.offset);
      return norm(test.offset - sites[site]) < clearly_nearer * norm(test.offset) ? site : 0;
    };
    for (TestReader reader(tests, batch); reader.next();) {
      const std::uint32_t i = reader.point();
      neighbor_offsets(batch, i, sites);
      sites.insert(sites.begin(), Vec3f{});
      surface.fit(sites);
      float worst = 0;
      reader.for_each([&](const TestPoint& test) {
        if (site_for(test) == 0) worst = std::max(worst, surface.deviation(test.offset).error);
      });
      reader.for_each([&](const TestPoint& test) {
        if (const std::size_t site = site_for(test); site != 0) {
          still_removed.add({homes[batch.neighbors(i)[site - 1]], test.home, test.offset - sites[site]});
          ++changed;
        } else if (worst > tolerance && surface.deviation(test.offset).error == worst) {
          put_back.add({test.home, 1});
          ++changed;
        } else {
          still_removed.add({homes[i], test.home, test.offset});
        }
      });
    }
    still_removed.flush();
    put_back.flush();
    changes += changed;
  }

  Mailbox<std::uint8_t> restored;
  TestSorter& removed;
  std::atomic<std::uint64_t> changes{0};
};

Column<std::uint8_t> unite(Cloud& cloud, Column<std::uint8_t> a, Column<std::uint8_t> b) {
  const auto both = Column<std::uint8_t>::create();
  const auto compute = [=](const Batch& batch) {
    std::transform(batch.in(a) + batch.first(), batch.in(a) + batch.last(), batch.in(b) + batch.first(),
                   batch.out(both) + batch.first(), std::bit_or<std::uint8_t>{});
  };
  cloud.enqueue({{}, {}, {a, b}, {both}, compute});
  return both;
}

}  // namespace

Column<std::uint8_t> enforce_tolerance(Scene& scene, const Parameters& parameters, Column<std::uint8_t> kept,
                                       std::unique_ptr<TestSorter> removed) {
  Runtime& runtime = scene.runtime();
  Cloud& all = scene.cloud();
  const auto keep = [&] {
    Columns columns = scene.columns();
    columns.push_back(kept);
    return columns;
  };
  all.flush(keep());
  for (std::optional<Column<std::uint8_t>> restored;;) {
    const TestSets tests = TestSets::file(runtime, *removed, all);
    if (restored) kept = unite(all, kept, *restored);
    const Column<std::uint64_t> home = copy_locations(all);
    const std::unique_ptr<Cloud> subset =
        all.derive({scene.positions(), kept, tests.columns({home})}, keep());

    removed = std::make_unique<TestSorter>(runtime, sorter_share(runtime));
    Review review(runtime, *removed);
    const auto compute = [&](const Batch& batch) {
      review.check(batch, tests, batch.in(home), parameters.tolerance);
    };
    subset->enqueue({Neighborhood{parameters.k}, {anchor_column, home}, tests.columns(), {}, compute});
    subset->finish();
    if (review.changes == 0) return kept;
    restored = review.restored.deliver(all, 0);
  }
}

}  // namespace pointsweep::thinning
