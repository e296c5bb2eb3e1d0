#pragma once

#include <cstdint>
#include <functional>
#include <mutex>
#include <optional>
#include <span>

#include "core/search/block_kernel.h"
#include "core/search/point_search.h"
#include "core/storage/runtime.h"
#include "pointsweep/pass.h"

namespace pointsweep {

/// The neighbour lists of the slots `first` up to `last` of a tile, in the local numbers of `locality`.
struct TileLists {
  const Locality& locality;
  std::uint32_t first;
  std::uint32_t last;
  std::span<const std::uint32_t> starts;  ///< One more than there are lists; the first is 0.
  std::span<const std::uint32_t> entries;
};

/// Very long lists may take most of the working share, so threads take turns at them. Whoever holds the turn
/// frees what it has grown before giving it up.
using LongListTurn = std::unique_lock<std::recursive_mutex>;
LongListTurn wait_for_long_list_turn();

/// Finds the exact neighbours of all points of a tile. One for each thread.
///
/// Each leaf goes to the block kernel with a reach guessed from the leaves before it. Queries that it
/// leaves unresolved get a wider reach, and in the end a search of their own. The density of guests says
/// nothing of their neighbours', so their guesses start from such a search.
class TileSearch {
 public:
  TileSearch(const TileSource& source, const Neighborhood& neighborhood, Runtime& runtime);

  using Consume = std::function<void(const TileLists&)>;

  /// Hands over the tile's lists in order, in one batch or, to bound memory, in several. A list of a
  /// radius that cannot fit the budget is a ResourceError. A slot that is 0 in any of `masks` gets an empty
  /// list.
  void search(std::uint32_t tile, const Consume& consume, std::span<const std::uint8_t* const> masks = {});
  /// If so, destroy this search before the next tile: other threads may be waiting.
  bool holds_turn() const { return turn_.owns_lock(); }
  std::uint64_t distances_computed() const { return distances_ + point_search_.distances_computed(); }

 private:
  /// Some consecutive points of a leaf, with rows of `k_` entries for their lists.
  struct Rows {
    SlotRange slots;
    std::uint32_t* lists;
    std::array<std::uint32_t, most_block_queries> counts;
  };

  void search_guests(const Consume& consume);
  void search_leaves(std::span<const Leaf> leaves, const Box& focus, const Consume& consume);
  void focus_on(const Box& box);
  void probe(const Leaf& leaf);
  double reach_for(double guess) const;
  bool is_wanted(std::uint32_t slot) const;
  std::uint32_t append_lists(const Leaf& leaf, SlotRange slots);
  void fill_by_blocks(const Leaf& leaf, Rows& rows);
  void fill_by_point(std::uint32_t query, Rows& rows);
  double guess_for(const Leaf& leaf) const;
  void learn(const BlockOutcome& outcome);
  bool cover(double reach, std::size_t queries);
  void lengthen_rows(const Vec3& crowded);
  [[noreturn]] void refuse_radius(const Vec3& crowded) const;

  LongListTurn turn_;  // It outlasts the buffers.
  const TileSource& source_;
  Runtime& runtime_;
  const Neighborhood neighborhood_;
  const std::size_t batch_entries_;
  std::uint32_t k_;         // Without a limit on k, a length that no list has reached so far.
  double guess_ = 0;        // The usual squared distance to the k-th neighbour in the latest leaves.
  double least_guess_ = 0;  // For guests, as the latest probe found.
  bool is_far_ = false;     // So far from their neighbours that a block would have too many candidates.
  bool wants_probe_ = false;
  std::span<const std::uint8_t* const> masks_;
  std::uint64_t distances_ = 0;
  Locality locality_;
  PointSearch point_search_;
  BlockScratch scratch_;
  Buffer<std::uint32_t> starts_;
  Buffer<std::uint32_t> entries_;
  std::optional<Vec3> remembered_place_;  // Of the last single search, which its duplicates reuse.
  Buffer<std::uint32_t> remembered_;
};

}  // namespace pointsweep
