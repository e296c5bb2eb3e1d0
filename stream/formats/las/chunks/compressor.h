#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "stream/formats/las/chunks/chunk_coder.h"

namespace pointsweep::laz {

/// Writes the points of a LAZ file, a batch of chunks in parallel at a time.
class Compressor {
 public:
  /// The sink stands at `offset`, and will get no more than `most_points`.
  Compressor(ByteSink& sink, std::uint64_t offset, const Scheme& scheme, std::uint64_t most_points,
             Runtime& runtime);

  void write(std::span<const std::byte> records);
  /// Writes the rest and the chunk table, and returns the offset of their end.
  std::uint64_t finish();

 private:
  void flush();

  ByteSink& sink_;
  Monitor& monitor_;
  std::size_t record_bytes_;
  std::size_t chunk_bytes_;
  std::vector<std::unique_ptr<ChunkEncoder>> encoders_;
  ChunkTableWriter table_;
  Buffer<std::byte> batch_;
  std::size_t filled_ = 0;
};

}  // namespace pointsweep::laz
