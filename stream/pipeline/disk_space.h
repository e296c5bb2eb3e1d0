#pragma once

#include <cstdint>
#include <string>

#include "core/storage/runtime.h"
#include "pointsweep/run.h"

namespace pointsweep {

/// Bytes that a run needs at the least, so that no run which could finish is refused.
struct DiskNeeds {
  std::uint64_t scratch = 0;
  std::uint64_t output = 0;
};

/// The size of a cloud, as known before it is processed.
struct CloudSize {
  const Schema& schema;
  std::uint64_t points;
  std::uint64_t spooled_bytes;  ///< Scratch that reading has yet to take.
};

/// For a run whose points take `result_bytes` each from the last sweep to the output.
std::uint64_t estimate_scratch(const CloudSize& cloud, std::size_t result_bytes, const Runtime& runtime);
DiskNeeds estimate_disk_needs(const CloudSize& cloud, const Files& files, const Chain& chain,
                              const Runtime& runtime);

/// A ResourceError unless both fit. Scratch is given back as the output grows, so they can share a disk.
/// `output_folder` is empty for a pipe.
void require_disk_space(const DiskNeeds& needs, const std::string& output_folder, Runtime& runtime);

}  // namespace pointsweep
