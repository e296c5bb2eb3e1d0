#pragma once

#include <cstdint>
#include <span>

#include "core/search/tile_search.h"
#include "stream/sweep/tile_reader.h"

namespace pointsweep {

/// One batch's neighbour lists, and where in other tiles their points lie.
struct BatchLists {
  std::uint32_t first = 0;
  std::uint32_t last = 0;
  std::uint32_t local_points = 0;  ///< The tile's and the halo's.
  std::span<const Run> halo;       ///< By tile, and then by slot.
  const std::uint32_t* starts = nullptr;
  const std::uint32_t* entries = nullptr;
};

/// Turns the search's lists into blobs and back, so that later stages need no search. One for each thread;
/// a result is valid until the next call.
class ListCodec {
 public:
  explicit ListCodec(Runtime& runtime);

  /// Without `needs_halo`, that is left empty.
  BatchLists adopt(const TileLists& found, bool needs_halo);
  Blob store(const BatchLists& lists);
  BatchLists load(const Blob& blob);

 private:
  void list_halo(const TileLists& found);

  BlobStore& store_;
  Buffer<Run> halo_;
  Buffer<std::uint32_t> starts_;
  Buffer<std::uint32_t> entries_;
  Buffer<std::byte> bytes_;
};

}  // namespace pointsweep
