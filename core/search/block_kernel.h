#pragma once

#include <cstdint>
#include <span>

#include "core/search/locality.h"

namespace pointsweep {

inline constexpr std::uint32_t most_block_queries = 64;
/// In `Block::counts`: this query's neighbours may lie beyond the block's reach.
inline constexpr std::uint32_t unresolved = ~std::uint32_t{0};

/// Queries that lie close together, and so share their candidates.
struct Block {
  std::span<const std::uint32_t> queries;  ///< Local numbers, rising.
  std::uint32_t k;
  double reach;           ///< How far to look. The locality must cover it.
  bool reach_is_radius;   ///< Nothing further is wanted, so a list may be shorter than k.
  std::uint32_t first;    ///< Query q's results go to row `q - first` of:
  std::uint32_t* lists;   ///< k local numbers a row;
  std::uint32_t* counts;  ///< and the list's length, or `unresolved`.
};

struct BlockOutcome {
  enum class Status : std::uint8_t {
    searched,
    crowded,   ///< Too many candidates within reach; nothing was done.
    imprecise  ///< Floats cannot tell points apart at this reach; nothing was done.
  };
  Status status = Status::searched;
  std::uint32_t full_lists = 0;
  double summed_squared_radii = 0;  ///< Of those lists; approximate.
  std::uint64_t distances = 0;      ///< How many were computed.
};

/// The kernel's working memory.
struct BlockScratch {
  struct Exact {
    double squared_distance;
    std::uint64_t index;
    std::uint32_t point;

    static bool nearer(const Exact& a, const Exact& b) {
      return a.squared_distance != b.squared_distance ? a.squared_distance < b.squared_distance
                                                      : a.index < b.index;
    }
  };

  explicit BlockScratch(Charge charge)
      : places(charge),
        points(charge),
        groups(charge),
        leaves(charge),
        pieces(charge),
        keys(charge),
        exact(charge) {}

  Buffer<float> places;
  Buffer<std::uint32_t> points;
  Buffer<std::uint32_t> groups;
  Buffer<std::uint32_t> leaves;
  Buffer<SlotRange> pieces;
  Buffer<std::int32_t> keys;
  Buffer<Exact> exact;
};

/// Finds exact neighbour lists with vector code and no heap. Distances are ranked as floats, and again
/// as doubles wherever two lie within float error of each other.
BlockOutcome search_block(Locality& locality, const Block& block, BlockScratch& scratch);

}  // namespace pointsweep
