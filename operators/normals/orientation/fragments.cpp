#include "operators/normals/orientation/fragments.h"

#include <algorithm>
#include <numeric>

namespace pointsweep::orientation {

// The loops over edges advance a count by a condition, and select with masks, because the processor
// cannot predict their branches.

/// The fully known edges: those inside the batch once, and of those that leave it each point's lightest.
void FragmentFinder::collect_edges(const Batch& batch, const Graph& graph) {
  const std::uint32_t first = batch.first();
  std::size_t count = 0;
  for (std::uint32_t i = first; i < batch.last(); ++i) {
    if (!graph.has_normal(i)) continue;
    const std::span<const std::uint32_t> neighbors = near_neighbors(batch, i);
    if (count + neighbors.size() > edges_.size()) edges_.resize(count + neighbors.size() + 4096);
    Edge* const edges = edges_.data();
    std::size_t end = count;
    for (const std::uint32_t j : neighbors) {
      edges[end].to = j;
      end += static_cast<std::size_t>(j - first > i - first);
    }
    EdgeRank exit{Graph::fully_known, 0, 0};
    std::uint32_t exit_end = 0;
    for (std::size_t at = count; at < end; ++at) {
      const std::uint32_t j = edges[at].to;
      const Weight weight = graph.weigh(i, j);
      if (j - first < outside_) {
        edges[count] = {weight, i - first, j - first};
        count += static_cast<std::size_t>(weight < Graph::fully_known);
      } else if (graph.rank(weight, i, j) < exit) {
        exit = graph.rank(weight, i, j);
        exit_end = j;
      }
    }
    if (exit.weight < Graph::fully_known) edges[count++] = {exit.weight, i - first, exit_end - first};
  }
  edges_.resize(count);
}

/// Drops the edges that no tree can take any more, and finds each tree's lightest.
void FragmentFinder::choose_edges(const Graph& graph, std::uint32_t first) {
  Edge* const edges = edges_.data();
  Choice* const lightest = lightest_.data();
  const std::uint32_t* const trees = trees_.data();
  const std::uint32_t outside = outside_;
  const auto rank_of = [&](const Edge& edge) {
    return graph.rank(edge.weight, edge.from + first, edge.to + first);
  };

  std::size_t kept = 0;
  for (const Edge edge : edges_) {
    edges[kept] = edge;
    kept += static_cast<std::size_t>(trees[edge.from] != trees[std::min(edge.to, outside)]);
  }
  edges_.resize(kept);

  for (const std::uint32_t root : growing_) lightest[root].weight = Graph::no_edge;
  lightest[outside].weight = Graph::no_edge;
  for (std::size_t at = 0; at < kept; ++at) {
    const Edge edge = edges[at];
    const auto offer = [&](Choice& choice) {
      bool lighter = edge.weight.bits < choice.weight.bits;
      if (edge.weight == choice.weight) lighter = rank_of(edge) < rank_of(edges[choice.edge]);
      choice.edge ^= (choice.edge ^ at) & -static_cast<std::size_t>(lighter);
      choice.weight.bits = std::min(edge.weight.bits, choice.weight.bits);
    };
    offer(lightest[trees[edge.from]]);
    offer(lightest[trees[std::min(edge.to, outside)]]);
  }
}

/// A tree goes under the one that it joins, so a stuck tree keeps its root.
void FragmentFinder::join_trees() {
  for (const std::uint32_t root : growing_) {
    if (lightest_[root].weight == Graph::no_edge || edges_[lightest_[root].edge].to >= outside_) {
      trees_[root] = outside_;
      continue;
    }
    const Edge& edge = edges_[lightest_[root].edge];
    const Signed a = sets_.find(edge.from);
    const Signed b = sets_.find(edge.to);
    if (a.id() == b.id()) continue;
    sets_.attach(root, Signed::of(a.id() + b.id() - root, edge.weight.flips()) ^ a.flipped() ^ b.flipped());
  }
  for (const std::uint32_t root : growing_) trees_[root] = trees_[sets_.find(root).id()];
  for (std::uint32_t& tree : trees_) tree = trees_[tree];
  std::erase_if(growing_, [&](std::uint32_t root) { return trees_[root] != root; });
}

std::uint32_t FragmentFinder::label(const Batch& batch, const Graph& graph, Signed* labels) {
  outside_ = batch.size();
  sets_.reset(0, outside_);
  trees_.resize(outside_ + 1);
  std::iota(trees_.begin(), trees_.end(), 0);
  growing_.assign(trees_.begin(), trees_.end() - 1);
  lightest_.assign(trees_.size(), {});
  collect_edges(batch, graph);
  while (!growing_.empty()) {
    choose_edges(graph, batch.first());
    join_trees();
  }

  // Every tree is stuck now, and its entry is free to hold its number.
  std::uint32_t count = 0;
  for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
    labels[i] = Signed::of(no_fragment);
    if (!graph.has_normal(i)) continue;
    const Signed root = sets_.find(i - batch.first());
    if (trees_[root.id()] == outside_) trees_[root.id()] = count++;
    labels[i] = Signed::of(trees_[root.id()], root.flipped());
  }
  return count;
}

}  // namespace pointsweep::orientation
