#pragma once

#include <cstdint>
#include <span>

#include "core/storage/external_sorter.h"
#include "operators/normals/orientation/graph.h"
#include "operators/normals/orientation/records.h"
#include "operators/normals/orientation/signed_sets.h"

namespace pointsweep::orientation {

/// An edge between two fragments.
struct Link {
  EdgeRank rank;
  std::uint64_t from;
  Signed to;  ///< Flipped if the edge says that the two fragments face opposite sides.
};

/// The minimum spanning forest of any number of fragments, in fixed memory.
///
/// The fragments are taken in blocks that fit, highest numbers first. Kruskal's algorithm runs on a
/// block's links; each tree either ends there or joins a lower fragment, which inherits its other links.
class Forest {
 public:
  explicit Forest(Runtime& runtime);

  /// Thread-safe.
  void add(std::span<const Link> links);
  /// Appends to `roots` each fragment's tree, named by one of its fragments, and its side in that tree.
  void span(std::uint64_t fragments, Records<Signed>& roots);

 private:
  struct Filed {
    std::uint64_t block;  // Of the higher end.
    Link link;

    friend bool operator<(const Filed& a, const Filed& b) {
      return a.block != b.block ? a.block > b.block : a.link.rank < b.link.rank;
    }
  };

  void reduce(std::uint64_t block, const Records<Link>& inherited, SignedSets& sets,
              Records<Link>& passed_on);
  void resolve(const Records<Signed>& parents, Records<Signed>& roots);

  Runtime& runtime_;
  std::uint64_t block_size_;
  ExternalSorter<Filed> links_;
};

}  // namespace pointsweep::orientation
