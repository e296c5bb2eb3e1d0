#pragma once

#include <cstddef>
#include <cstdint>
#include <string>

#include "core/storage/blob_store.h"
#include "core/system/memory.h"
#include "core/system/monitor.h"

namespace pointsweep {

/// Sizes that normally follow from the budget. Tests shrink them to reach the rare paths; 0 is automatic.
struct Tuning {
  std::uint32_t tile_points = 0;
  std::uint32_t bucket_points = 0;  ///< The most points that a sort handles in memory at once.
  std::uint32_t fan_out = 0;        ///< The most parts that one level of a sort makes or merges.
  std::uint32_t batch_entries = 0;  ///< Neighbour entries after which a batch is closed.
  std::uint64_t cache_bytes = unlimited_memory;
};

/// What every part of one run shares. Parallel work uses TBB, in an arena of `threads` threads.
struct Runtime {
  struct Setup {
    std::uint64_t memory = smallest_budget;
    MemoryBudget::Cache cache = MemoryBudget::Cache::bounded;
    unsigned threads = 1;
    std::string scratch_folder = ".";
    Tuning tuning;
  };

  Runtime(const Setup& setup, Report& report, Observer* observer = nullptr);
  /// Completes the report's scratch figures.
  ~Runtime();

  Charge charge(const char* purpose) { return {memory, purpose}; }

  Monitor monitor;
  MemoryBudget memory;
  BlobStore store;
  const unsigned threads;  ///< The working share has 8 MiB or more for each.
  const std::string scratch_folder;
  const Tuning tuning;
};

}  // namespace pointsweep
