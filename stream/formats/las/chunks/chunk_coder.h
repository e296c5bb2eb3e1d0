#pragma once

#include <functional>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "core/storage/spool.h"
#include "stream/formats/las/chunks/chunk_table.h"
#include "stream/formats/laz/point_coder.h"

// A chunk is its first record as it is, and then the others coded. In a layered chunk the number of
// points and the size of each layer stand between the two.

namespace pointsweep::laz {

/// What the encoder and the decoder of chunks share.
template <class Coder>
class ChunkCoder {
 protected:
  ChunkCoder(const Scheme& scheme, Charge charge);
  /// Codes as many of the records as can be prepared for at once, and returns how many.
  std::size_t code_some(typename PointCoder<Coder>::Byte* records, std::size_t count);

  bool layered_;
  std::size_t record_bytes_;
  CoderNeeds needs_;
  std::unique_ptr<PointCoder<Coder>> points_;
  std::vector<Coder> layers_;
};

/// Decodes one chunk after another, in pieces of any size. Its memory does not depend on theirs.
class ChunkDecoder : private ChunkCoder<Decoder> {
 public:
  ChunkDecoder(const las::Input& input, const Scheme& scheme, Charge charge);

  static std::size_t memory_bytes(const Scheme& scheme);
  /// The size of the smallest chunk that has a point.
  static std::size_t least_chunk_bytes(const Scheme& scheme);

  void begin(const Chunk& chunk);
  /// The points of the chunk that are still to be decoded.
  std::uint32_t left() const { return left_; }
  /// Fills `records`, which must not be more than are left.
  void decode(std::span<std::byte> records);

 private:
  void open_layers();
  [[noreturn]] void fail(std::string_view problem) const;

  const las::Input& input_;
  Chunk chunk_;
  std::uint32_t left_ = 0;
};

/// Encodes one chunk after another, each from any number of pieces. Its memory is that of one piece.
class ChunkEncoder : private ChunkCoder<Encoder> {
 public:
  ChunkEncoder(const Scheme& scheme, Runtime& runtime);

  /// Without the coded bytes.
  static std::size_t memory_bytes(const Scheme& scheme);

  /// Codes one or more records.
  void add(std::span<const std::byte> records);
  /// Writes all that were added since the last call as a chunk, and returns its size.
  std::uint64_t write(ByteSink& sink);

 private:
  void set_aside();

  Runtime& runtime_;
  std::string first_;
  std::uint32_t count_ = 0;
  std::vector<std::unique_ptr<Spool>> earlier_;  // By layer, the bytes that were set aside.
};

/// Calls `work` for each number below `lanes`, in parallel.
void run_lanes(std::size_t lanes, const std::function<void(std::size_t lane)>& work);

}  // namespace pointsweep::laz
