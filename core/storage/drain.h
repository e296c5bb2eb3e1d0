#pragma once

#include <algorithm>
#include <cstdint>
#include <span>

#include "core/storage/spool.h"

namespace pointsweep {

/// Hands all records to `take` in order, a block at a time, and gives their space back.
template <class Take>
void drain(RecordSource& source, Runtime& runtime, Take&& take, std::uint64_t block_bytes = 256 * kibibyte) {
  const std::uint64_t most = std::max<std::uint64_t>(1, block_bytes / source.record_bytes());
  Buffer<std::byte> block(runtime.charge("a block of output"));
  for (std::uint64_t first = 0; first < source.size(); first += most) {
    const std::uint64_t count = std::min(most, source.size() - first);
    block.resize(count * source.record_bytes());
    source.read(first, block);
    source.consume(first, count);
    take(std::span(block));
    runtime.monitor.advance(0);
  }
}

}  // namespace pointsweep
