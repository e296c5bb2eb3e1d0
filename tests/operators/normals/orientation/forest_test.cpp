#include "operators/normals/orientation/forest.h"

#include <algorithm>
#include <catch2/catch.hpp>
#include <numeric>
#include <random>

#include "operators/normals/orientation/binned_sums.h"
#include "tests/support/runtime.h"

namespace pointsweep::orientation {
namespace {

/// Kruskal's algorithm, relabelling a whole tree at every step.
std::vector<Signed> plain_forest(std::uint64_t fragments, std::vector<Link> links) {
  std::vector<Signed> roots;
  for (std::uint64_t id = 0; id < fragments; ++id) roots.push_back(Signed::of(id));
  std::ranges::sort(links, {}, &Link::rank);
  for (const Link& link : links) {
    const Signed a = roots[link.from];
    const Signed b = roots[link.to.id()] ^ link.to.flipped();
    if (a.id() == b.id()) continue;
    for (Signed& root : roots) {
      if (root.id() == a.id()) root = b ^ (root.flipped() != a.flipped());
    }
  }
  return roots;
}

}  // namespace

TEST_CASE("the forest is Kruskal's, whatever its blocks and however scattered its links") {
  constexpr std::uint64_t fragments = 3000;
  const std::uint32_t block = GENERATE(0, 7, 500);
  const std::size_t count = GENERATE(0, 1400, 9000);
  std::mt19937_64 random(count);
  std::vector<Link> links;
  for (std::uint64_t i = 0; i < count; ++i) {
    const std::uint64_t from = i % 5 == 0 ? fragments - 1 : random() % fragments;
    links.push_back({{Weight{random() % 50}, i, i + 1}, from, Signed{random() % (2 * fragments)}});
  }

  test::TestRuntime test({.bucket_points = block, .fan_out = 16});
  Forest forest(test.runtime);
  forest.add(links);
  Records<Signed> roots(test.runtime);
  forest.span(fragments, roots);
  REQUIRE(roots.size() == fragments);

  // A tree may be named by any of its fragments, so each answer is looked up in the other.
  const std::vector<Signed> expected = plain_forest(fragments, links);
  RecordCache<Signed> found(roots, test.runtime, 2);
  std::size_t wrong = 0;
  for (std::uint64_t id = 0; id < fragments; ++id) {
    if ((found[expected[id].id()] ^ expected[id].flipped()).bits != found[id].bits) ++wrong;
    if ((expected[found[id].id()] ^ found[id].flipped()).bits != expected[id].bits) ++wrong;
  }
  CHECK(wrong == 0);
}

TEST_CASE("binned sums are accurate, and the same in any order and grouping") {
  const int exponent = GENERATE(-1000, -30, 0, 900);
  std::mt19937_64 random(1);
  std::vector<BinnedSums::Terms> terms(1000);
  long double exact = 0;
  for (auto& four : terms) {
    for (double& term : four) {
      term = std::ldexp(std::uniform_real_distribution(-1.0, 2.0)(random),
                        exponent + static_cast<int>(random() % 100));
    }
    exact += four[2];
  }
  BinnedSums in_order;
  for (const auto& four : terms) in_order.add(four);
  CHECK(in_order[2] / exact == Approx(1).epsilon(1e-12));

  std::ranges::sort(terms);
  BinnedSums grouped;
  for (std::size_t i = 0; i < terms.size(); i += 2) {
    BinnedSums pair;
    for (BinnedSums::Terms four : {terms[i], terms[i + 1]}) {
      four[1] = -four[1];
      pair.add(four);
    }
    pair.negate(1);
    grouped.add(pair);
  }
  for (std::size_t sum = 0; sum < 4; ++sum) CHECK(grouped[sum] == in_order[sum]);
}

}  // namespace pointsweep::orientation
