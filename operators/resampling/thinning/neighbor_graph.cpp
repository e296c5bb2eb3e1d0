#include "operators/resampling/thinning/neighbor_graph.h"

#include <algorithm>

namespace pointsweep::thinning {

std::uint64_t NeighborGraph::bytes_per_point(std::uint32_t k) {
  return sizeof(Node) + 2 * sizeof(std::uint32_t) * k;
}

NeighborGraph::NeighborGraph(std::uint32_t points, std::uint32_t k, Charge charge)
    : k_(k),
      nodes_(points, Node{}, charge),
      targets_(points * k, none, charge),
      next_dual_(points * k, charge) {}

void NeighborGraph::set(std::uint32_t point, const Vec3& position, std::uint64_t index,
                        std::span<const std::uint32_t> neighbors) {
  nodes_[point].position = position;
  nodes_[point].index = index;
  for (std::uint32_t n = 0; n < neighbors.size(); ++n) link(point * k_ + n, neighbors[n]);
}

void NeighborGraph::neighbors(std::uint32_t point, std::vector<std::uint32_t>& list) const {
  list.assign(edges(point).begin(), edges(point).end());
  std::erase(list, none);
}

void NeighborGraph::remove(std::uint32_t point, Buffer<std::uint32_t>& duals) {
  nodes_[point].is_present = false;
  const std::size_t first = duals.size();
  for (std::uint32_t edge = nodes_[point].first_dual; edge != none; edge = next_dual_[edge]) {
    if (contains(edge / k_)) duals.push_back(edge);
  }
  // One replacement can bring in a candidate for the next, so their order must not be the locations'.
  const std::span broken = std::span(duals).subspan(first);
  std::ranges::sort(broken, {}, [&](std::uint32_t edge) { return index(edge / k_); });
  for (std::uint32_t& edge : broken) {
    link(edge, replacement(edge / k_));
    edge /= k_;
  }
}

void NeighborGraph::link(std::uint32_t edge, std::uint32_t target) {
  targets_[edge] = target;
  if (target != none) next_dual_[edge] = std::exchange(nodes_[target].first_dual, edge);
}

std::uint32_t NeighborGraph::replacement(std::uint32_t point) {
  const auto mark = [&](bool is_marked) {
    nodes_[point].is_marked = is_marked;
    for (const std::uint32_t neighbor : edges(point)) {
      if (neighbor != none) nodes_[neighbor].is_marked = is_marked;
    }
  };
  mark(true);
  const Vec3 origin = position(point);
  std::uint32_t best = none;
  std::pair least(infinity, std::numeric_limits<std::uint64_t>::max());
  for (const std::uint32_t neighbor : edges(point)) {
    if (neighbor == none) continue;
    for (const std::uint32_t candidate : edges(neighbor)) {
      if (candidate == none || nodes_[candidate].is_marked || !contains(candidate)) continue;
      const std::pair distance(squared_distance(position(candidate), origin), index(candidate));
      if (distance < least) {
        least = distance;
        best = candidate;
      }
    }
  }
  mark(false);
  return best;
}

}  // namespace pointsweep::thinning
