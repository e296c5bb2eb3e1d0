#include "pointsweep/kd_tree.h"

#include <algorithm>
#include <catch2/catch.hpp>

#include "tests/core/kd_tree/hostile_clouds.h"

namespace pointsweep::test {
namespace {

using Neighbors = std::vector<KdTree::Neighbor>;

/// All finite points by `sign` times their squared distance, then by index.
Neighbors ranked(const std::vector<Vec3>& points, const Vec3& place, double sign) {
  Neighbors all;
  for (std::size_t i = 0; i < points.size(); ++i) {
    const Vec3 d = points[i] - place;
    if (is_finite(points[i])) all.push_back({d.x * d.x + d.y * d.y + d.z * d.z, i});
  }
  std::stable_sort(all.begin(), all.end(), [&](const auto& a, const auto& b) {
    return sign * a.squared_distance < sign * b.squared_distance;
  });
  return all;
}

Neighbors first_of(Neighbors all, std::size_t k, double radius = infinity) {
  std::erase_if(all, [&](const auto& point) { return point.squared_distance > radius * radius; });
  all.resize(std::min(k, all.size()));
  return all;
}

void check_nearest(const KdTree& tree, const Vec3& place, const Neighbors& all) {
  Neighbors found;
  const double radius = std::sqrt(all[30].squared_distance);
  tree.nearest(place, {.radius = radius}, found);
  CHECK((found == first_of(all, all.size(), radius)));
  for (const std::size_t k : {1, 16, 100, 5000}) {
    tree.nearest(place, {.k = k}, found);
    CHECK((found == first_of(all, k)));
    tree.nearest(place, {.k = k, .radius = radius}, found);
    CHECK((found == first_of(all, k, radius)));

    tree.nearest(place, {.k = k, .radius = radius, .epsilon = 0.5}, found);
    REQUIRE(found.size() == first_of(all, k, radius).size());
    CHECK(std::equal(found.begin(), found.end(), all.begin(), [](const auto& got, const auto& best) {
      return got.squared_distance <= 1.5 * 1.5 * best.squared_distance;
    }));
    CHECK(std::includes(all.begin(), all.end(), found.begin(), found.end()));
  }
  found.clear();
  for (auto cursor = tree.by_distance(place); const auto point = cursor.next();) found.push_back(*point);
  CHECK((found == all));
}

void check_box(const KdTree& tree, const std::vector<Vec3>& points, const Box& box) {
  std::vector<std::uint64_t> inside;
  for (std::size_t i = 0; i < points.size(); ++i) {
    const auto within = [&](std::size_t axis) {
      return box.lo[axis] <= points[i][axis] && points[i][axis] <= box.hi[axis];
    };
    if (is_finite(points[i]) && within(0) && within(1) && within(2)) inside.push_back(i);
  }
  std::vector<std::uint64_t> found;
  tree.in_box(box, found);
  CHECK((found == inside));
}

}  // namespace

TEST_CASE("every kd-tree query agrees with brute force under every split rule") {
  const char* name = GENERATE("torus", "cube", "birds", "zeros", "utm", "grid", "powers", "holes");
  const std::vector<Vec3> points = hostile_cloud(name, 1200);
  for (const SplitRule rule : all_rules) {
    for (const std::size_t leaf_points : {1, 24}) {
      CAPTURE(name, static_cast<int>(rule), leaf_points);
      const KdTree tree(points, rule, leaf_points);
      for (std::size_t i = 1; i < points.size(); i += 99) {
        const Vec3 place = i % 2 == 0 ? points[i] : points[i] * 0.75 + points[i + 1] * 0.5;
        check_nearest(tree, place, ranked(points, place, 1));
        const Neighbors far_first = ranked(points, place, -1);
        Neighbors found;
        for (const std::size_t k : {1, 20, 100}) {
          tree.farthest(place, k, found);
          CHECK((found == first_of(far_first, k)));
        }
        Box box{place, place};
        box.add(points[i + 3]);
        check_box(tree, points, box);
        box.hi.y = infinity;
        check_box(tree, points, box);
      }
    }
  }
}

TEST_CASE("a query on a pile of duplicates examines a few leaves") {
  std::vector<Vec3> points = synthetic("zeros", 50'000);
  const std::vector<Vec3> pile(50'000, Vec3{1, 2, 3});
  for (const SplitRule rule : all_rules) {
    Neighbors found;
    CHECK(KdTree(points, rule).nearest({0, 0, 0}, {.k = 16}, found) < 500);
    const KdTree tree(pile, rule);
    CHECK(tree.nearest({0, 0, 0}, {.k = 16}, found) < 100);
    CHECK(tree.farthest({0, 0, 0}, 16, found) < 100);
    CHECK(tree.depth() == 12);
  }
}

TEST_CASE("an approximate query examines fewer points") {
  const std::vector<Vec3> points = synthetic("sphere", 20'000);
  const KdTree tree(points);
  Neighbors found;
  const Vec3 place{0.1, 0.2, 0.1};
  CHECK(4 * tree.nearest(place, {.k = 4, .epsilon = 0.5}, found) < tree.nearest(place, {.k = 4}, found));
}

TEST_CASE("median rules balance the tree, and no spacing makes it a list") {
  const std::vector<Vec3> points = hostile_cloud("powers", 900);
  for (const SplitRule rule : all_rules) {
    const std::uint32_t depth = KdTree(points, rule, 1).depth();
    CHECK(depth == (rule == SplitRule::closest_to_middle ? 74 : 10));
  }
}

TEST_CASE("empty kd-trees, empty queries and wrong ones") {
  const std::vector<Vec3> nowhere{{infinity, 0, 0}};
  const KdTree empty(nowhere);
  Neighbors found{{1, 1}};
  CHECK(empty.size() == 0);
  empty.nearest({0, 0, 0}, {}, found);
  CHECK(found.empty());
  CHECK_FALSE(empty.by_distance({0, 0, 0}).next());

  const KdTree tree(synthetic("sphere", 100));
  CHECK(tree.nearest({0, 0, 0}, {.k = 0}, found) == 0);
  CHECK(tree.nearest(nowhere[0], {}, found) == 0);
  CHECK(tree.farthest(nowhere[0], 3, found) == 0);
  CHECK_FALSE(tree.by_distance(nowhere[0]).next());
  check_box(tree, {}, Box{});
  CHECK_THROWS_AS(tree.nearest({0, 0, 0}, {.radius = -1}, found), UsageError);
  CHECK_THROWS_AS(tree.nearest({0, 0, 0}, {.epsilon = std::nan("")}, found), UsageError);
  CHECK_THROWS_AS(KdTree(nowhere, SplitRule::cyclic_median, 0), UsageError);
}

}  // namespace pointsweep::test
