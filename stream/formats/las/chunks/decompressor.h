#pragma once

#include <exception>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "stream/formats/las/chunks/chunk_coder.h"
#include "stream/formats/las/records.h"

namespace pointsweep::laz {

/// The records of a LAZ file, in order. Chunks that fit a batch together are decoded in parallel, and
/// any other piece by piece.
class Decompressor {
 public:
  /// Checks the compression record and the chunk table. The input and the runtime outlive this.
  Decompressor(const las::Input& input, const las::Header& header, const las::Records& records,
               Runtime& runtime);

  /// Before the first `next`: where the first record is, if there is one.
  std::uint64_t first_offset() const { return upcoming_.value().offset; }
  /// Before the first `next`: passes over those of the chunks, given by rising offset, that the file really
  /// has. Returns the number of their points.
  std::uint64_t skip(Buffer<Chunk> chunks);
  /// Before the first `next`: the points of the largest chunk.
  std::uint32_t largest_chunk();
  /// Before the first `next`: passes over so many points, which the file must have.
  void pass_over(std::uint64_t points);
  /// From one to `most` records, valid until the next call. The file must have some left.
  std::span<const std::byte> next(std::size_t most);

  /// In place of `next`: the next chunk, or several if they are small. Empty at the end.
  std::vector<Chunk> next_chunks();
  /// Hands their records to `take`, `most` or fewer at a time. Thread-safe.
  void decode(std::span<const Chunk> chunks, std::size_t most,
              const std::function<void(std::span<const std::byte> records)>& take) const;
  /// What that takes, besides the records.
  std::size_t decoder_bytes() const { return ChunkDecoder::memory_bytes(scheme_); }

 private:
  struct Task {
    Chunk chunk;
    std::size_t start;  // In `batch_`.
  };

  bool is_skipped(const Chunk& chunk) const;
  std::optional<Chunk> next_chunk();
  void refill(std::size_t most);
  /// Takes the chunks that fit the next batch, and returns their size when decoded.
  std::size_t gather_tasks();
  void decode_tasks();
  ChunkDecoder& decoder(std::size_t lane);

  const las::Input& input_;
  Scheme scheme_;
  std::size_t record_bytes_;
  Runtime& runtime_;
  ChunkTableReader table_;
  Buffer<Chunk> skipped_;
  std::optional<Chunk> upcoming_;
  std::vector<std::unique_ptr<ChunkDecoder>> decoders_;  // One a lane, made when first needed.
  std::size_t batch_limit_ = 0;
  std::vector<Task> tasks_;
  Buffer<std::byte> batch_;
  std::span<const std::byte> ready_;
};

}  // namespace pointsweep::laz
