#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "core/kd_tree/tiled_tree.h"
#include "pointsweep/pass.h"

namespace pointsweep {

/// The neighbours of the points at the locations `first` up to `last`, as locations.
struct ListBlock {
  std::uint32_t first;
  std::uint32_t last;
  const std::uint32_t* starts;
  const std::uint32_t* entries;
};

/// The neighbour lists of a whole tree.
class NeighborLists {
 public:
  using Visit = std::function<void(const ListBlock&)>;
  using Masks = std::vector<const std::uint8_t*>;

  NeighborLists(const TiledTree& tree, Runtime& runtime) : tree_(tree), runtime_(runtime) {}

  /// Visits every point's list, from several threads. The lists are searched for unless an earlier call
  /// was told to `store` them. A point that is 0 in any of `masks` has an empty list.
  void for_each(const Neighborhood& neighborhood, const Masks& masks, bool store, const Visit& visit);
  /// Frees the stored lists.
  void clear() {
    stored_.clear();
    slabs_.clear();
  }

 private:
  /// Room for lists, taken from the system in large pieces, which it maps far faster than small ones.
  class Slabs {
   public:
    Slabs(std::size_t slab_words, Charge charge) : slab_words_(slab_words), charge_(charge) {}
    /// If `keep` is false, the room is used again by the next call.
    std::uint32_t* take(std::size_t words, bool keep);

   private:
    std::size_t slab_words_;
    Charge charge_;
    std::vector<Buffer<std::uint32_t>> slabs_;
    std::size_t used_ = 0;  // Of the last slab.
  };

  void search(const Neighborhood& neighborhood, const Masks& masks, bool store, const Visit& visit);

  const TiledTree& tree_;
  Runtime& runtime_;
  std::vector<std::vector<ListBlock>> stored_;  // By tile.
  std::vector<Slabs> slabs_;                    // By thread.
};

}  // namespace pointsweep
