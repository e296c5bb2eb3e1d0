#pragma once

#include <cstdint>

#include "operators/normals/orientation/graph.h"
#include "operators/normals/orientation/signed_sets.h"

namespace pointsweep::orientation {

/// The label of a point without a normal.
inline constexpr std::uint64_t no_fragment = ~std::uint64_t{0} >> 1;

/// Joins the points of a batch into fragments, along the edges that are sure to be in the cloud's minimum
/// spanning forest. One for each thread.
///
/// This is Borůvka's algorithm: in each round every tree takes its lightest edge. A tree whose lightest
/// edge leaves the batch is stuck. It takes no more edges, though others may still join it.
class FragmentFinder {
 public:
  explicit FragmentFinder(Charge charge)
      : sets_(charge), edges_(charge), trees_(charge), growing_(charge), lightest_(charge) {}

  /// Labels each point with its fragment, counted from 0, and returns how many fragments there are.
  std::uint32_t label(const Batch& batch, const Graph& graph, Signed* labels);

 private:
  /// Its ends are counted from the batch's first point, modulo 2³².
  struct Edge {
    Weight weight;
    std::uint32_t from;
    std::uint32_t to;
  };
  struct Choice {
    Weight weight;
    std::size_t edge;
  };

  void collect_edges(const Batch& batch, const Graph& graph);
  void choose_edges(const Graph& graph, std::uint32_t first);
  void join_trees();

  std::uint32_t outside_ = 0;  // The batch's size. As a tree, all other batches and all stuck trees.
  SignedSets sets_;
  Buffer<Edge> edges_;
  Buffer<std::uint32_t> trees_;    // Each point's root, or `outside_`.
  Buffer<std::uint32_t> growing_;  // The roots that are not stuck.
  Buffer<Choice> lightest_;        // By root.
};

}  // namespace pointsweep::orientation
