#pragma once

#include <cstdint>
#include <vector>

#include "core/storage/spool.h"
#include "stream/compression/byte_stream.h"
#include "stream/formats/las/copc/layout.h"

namespace pointsweep::copc {

/// Gathers the entries of nodes into pages of four levels, so that a reader fetches only those near its
/// query.
class HierarchyWriter {
 public:
  explicit HierarchyWriter(Runtime& runtime);

  /// Takes each node after all that lie within it.
  void add(const Entry& entry);
  /// Writes the EVLR at `offset`, tells `info` where its root page is, and returns its size.
  std::uint64_t write(ByteSink& sink, std::uint64_t offset, Info& info);

 private:
  Runtime& runtime_;
  std::vector<Buffer<Entry>> open_;  // The page that is being filled at each depth.
  Spool closed_;                     // Their offsets count from its start.
};

}  // namespace pointsweep::copc
