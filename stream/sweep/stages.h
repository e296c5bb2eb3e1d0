#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "core/engine/cloud.h"

namespace pointsweep {

/// Consecutive passes that run on a tile in one go: none reads at a neighbour what another writes.
struct Stage {
  struct Read {
    AnyColumn column;
    bool at_neighbors = false;
  };

  std::vector<const Pass*> passes;
  std::vector<Read> reads;  ///< Of columns that exist before the stage.
  Columns writes;
};

/// How long a tile holds a column, and where.
struct Lifetime {
  AnyColumn column;
  std::uint32_t last_stage = 0;  ///< That writes or reads it.
  bool is_new = false;
  bool is_stored = false;  ///< False if no later stage and no later sweep wants it.
  bool is_kept = false;    ///< Outlives the sweep.
  /// For a stored column that lives within the sweep: its place among an active tile's blobs. Places are
  /// reused, so a hundred iterations need no more of them than two.
  std::optional<std::uint32_t> slot;
};

/// A sweep's passes, grouped into stages. There is at least one stage; the first finds the neighbours.
struct Stages {
  /// The plan outlives this.
  explicit Stages(const SweepPlan& plan);

  std::uint32_t size() const { return static_cast<std::uint32_t>(list.size()); }
  /// Of a column that a pass reads or writes, and that is not built in.
  const Lifetime& lifetime(AnyColumn column) const;

  std::vector<Stage> list;
  std::vector<Lifetime> lifetimes;  ///< By rising id.
  std::uint32_t slots = 0;
};

}  // namespace pointsweep
