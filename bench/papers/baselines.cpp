#include "bench/papers/baselines.h"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>
#include <tuple>

#include "core/base/hash.h"

namespace pointsweep::bench {
namespace {

/// The thesis's composite order: by one axis, then by the next two.
struct Before {
  std::size_t axis;

  bool operator()(const Vec3& a, const Vec3& b) const {
    if (a[axis] != b[axis]) return a[axis] < b[axis];
    return std::tie(a[(axis + 1) % 3], a[(axis + 2) % 3]) < std::tie(b[(axis + 1) % 3], b[(axis + 2) % 3]);
  }
};

Vec3 select(std::span<Vec3> points, std::size_t rank, Before before, Selection selection);

Vec3 median_of_medians(std::span<Vec3> points, Before before) {
  const std::size_t groups = points.size() / 5;
  for (std::size_t group = 0; group < groups; ++group) {
    const std::span<Vec3> five = points.subspan(5 * group, 5);
    std::ranges::sort(five, before);
    std::swap(points[group], five[2]);
  }
  return select(points.first(groups), groups / 2, before, Selection::deterministic);
}

/// A point that very likely lies just past `rank`, seen from the nearer end.
Vec3 pivot_from_sample(std::span<Vec3> points, std::size_t rank, Before before) {
  const auto count = static_cast<double>(points.size());
  const double size = std::ceil(std::cbrt(count * count) / 2);
  const std::span<Vec3> sample = points.first(static_cast<std::size_t>(size));
  for (std::size_t i = 0; i < sample.size(); ++i) {
    std::swap(points[i], points[i + scramble(i + points.size()) % (points.size() - i)]);
  }
  const double share = static_cast<double>(rank) / count;
  const double place = share * size + std::copysign(std::sqrt(size) / 2, 0.5 - share);
  return select(sample, static_cast<std::size_t>(std::clamp(place, 0.0, size - 1)), before,
                Selection::randomised);
}

/// Moves the point of that rank to its place, the earlier ones before it and the later ones behind.
Vec3 select(std::span<Vec3> points, std::size_t rank, Before before, Selection selection) {
  while (selection != Selection::sorting && points.size() > 10) {
    const Vec3 pivot = selection == Selection::deterministic ? median_of_medians(points, before)
                                                             : pivot_from_sample(points, rank, before);
    const auto wanted = points.begin() + static_cast<std::ptrdiff_t>(rank);
    const auto equal =
        std::partition(points.begin(), points.end(), [&](const Vec3& p) { return before(p, pivot); });
    if (wanted < equal) {
      points = {points.begin(), equal};
      continue;
    }
    const auto later = std::partition(equal, points.end(), [&](const Vec3& p) { return p == pivot; });
    if (wanted < later) return pivot;
    rank = static_cast<std::size_t>(wanted - later);
    points = {later, points.end()};
  }
  std::ranges::sort(points, before);
  return points[rank];
}

Eigen::Vector3d as_eigen(const Vec3& p) {
  return {p.x, p.y, p.z};
}

/// As columns, by rising variance.
Eigen::Matrix3d principal_directions(std::span<const Vec3> points) {
  Vec3 mean{};
  for (const Vec3& p : points) mean += p / static_cast<double>(points.size());
  Eigen::Matrix3d covariance = Eigen::Matrix3d::Zero();
  for (const Vec3& p : points) covariance += as_eigen(p - mean) * as_eigen(p - mean).transpose();
  return Eigen::SelfAdjointEigenSolver<Eigen::Matrix3d>().computeDirect(covariance).eigenvectors();
}

}  // namespace

std::uint32_t order_by_medians(std::span<Vec3> points, Selection selection, std::size_t axis) {
  if (points.size() <= 1) return 0;
  const std::size_t half = points.size() / 2;
  select(points, half, {axis}, selection);
  return 1 + std::max(order_by_medians(points.first(half), selection, (axis + 1) % 3),
                      order_by_medians(points.subspan(half), selection, (axis + 1) % 3));
}

PcaLists::PcaLists(std::span<const Vec3> points) : points_(points), places_(points.size()) {
  const Eigen::Matrix3d directions = principal_directions(points);
  for (int list = 0; list < 3; ++list) {
    for (std::size_t i = 0; i < points.size(); ++i) {
      lists_[list].push_back({directions.col(2 - list).dot(as_eigen(points[i])), i});
    }
    std::ranges::sort(lists_[list], {}, &Entry::along);
    for (std::size_t place = 0; place < points.size(); ++place)
      places_[lists_[list][place].point][list] = place;
  }
}

std::uint64_t PcaLists::nearest(std::size_t point, const KdTree::Query& query,
                                std::vector<KdTree::Neighbor>& found) const {
  std::array<std::size_t, 3> first{};
  std::array<std::size_t, 3> last{};
  for (std::size_t list = 0; list < 3; ++list) {
    const std::vector<Entry>& entries = lists_[list];
    const double along = entries[places_[point][list]].along;
    first[list] =
        std::ranges::lower_bound(entries, along - query.radius, {}, &Entry::along) - entries.begin();
    last[list] = std::ranges::upper_bound(entries, along + query.radius, {}, &Entry::along) - entries.begin();
  }
  std::uint64_t distances = 0;
  found.clear();
  for (std::size_t place = first[0]; place < last[0]; ++place) {
    const std::size_t other = lists_[0][place].point;
    const std::array<std::size_t, 3>& at = places_[other];
    if (at[1] < first[1] || at[1] >= last[1] || at[2] < first[2] || at[2] >= last[2]) continue;
    ++distances;
    const double squared = squared_distance(points_[other], points_[point]);
    if (squared <= query.radius * query.radius) found.push_back({squared, other});
  }
  std::sort(found.begin(), found.end());
  found.resize(std::min(found.size(), query.k));
  return distances;
}

}  // namespace pointsweep::bench
