#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "stream/compression/compressors.h"

namespace pointsweep {

/// A stretch of a stream, compressed without regard to the others.
struct CodedPiece {
  std::span<std::byte> bytes;
  unsigned padding_bits = 0;   ///< At the end of `bytes`.
  std::uint32_t checksum = 0;  ///< Of the plain bytes, where the stream's own is made from the pieces'.
  std::size_t plain_bytes = 0;
};

/// What one thread needs to compress pieces.
class PieceEncoder {
 public:
  PieceEncoder() = default;
  PieceEncoder(const PieceEncoder&) = delete;
  PieceEncoder& operator=(const PieceEncoder&) = delete;
  virtual ~PieceEncoder() = default;
  /// The result lies in `room`, and depends on `plain` alone, which is not empty.
  virtual CodedPiece encode(std::span<const std::byte> plain, std::span<std::byte> room) = 0;
};

/// Compresses pieces of a fixed size side by side. Threads and memory decide only how many at a time.
class PieceCompressor : public BufferingSink {
 public:
  const std::string& name() const final { return packed_.name(); }
  void overwrite(std::uint64_t offset, std::span<const std::byte> bytes) final;
  void write(std::span<const std::byte> bytes) final;
  void finish() final;

 protected:
  struct Method {
    std::size_t piece_bytes;
    std::size_t encoder_bytes;
    std::function<std::unique_ptr<PieceEncoder>()> make_encoder;
  };

  PieceCompressor(ByteSink& packed, const Method& method, Runtime& runtime)
      : PieceCompressor(packed, method, share_out(method, runtime), runtime) {}

  /// Gets the pieces in order, and may change their bytes.
  virtual void append(const CodedPiece& piece) = 0;
  virtual void append_trailer() = 0;
  void emit(std::span<const std::byte> coded) { packed_.write(coded); }

 private:
  struct Shares {
    std::size_t encoders;
    std::size_t pieces;  ///< In a batch.
  };

  static Shares share_out(const Method& method, const Runtime& runtime);
  PieceCompressor(ByteSink& packed, const Method& method, Shares shares, Runtime& runtime);
  void compress_batch();

  ByteSink& packed_;
  Monitor& monitor_;
  std::size_t piece_bytes_;
  Buffer<std::byte> batch_;
  std::size_t filled_ = 0;
  Buffer<std::byte> coded_;
  std::vector<std::unique_ptr<PieceEncoder>> encoders_;
};

/// The heap of a library that allocates anew for each piece. It spares the page faults, and unlike the
/// threads' own heaps it keeps nothing that the budget does not know of.
class PieceHeap {
 public:
  PieceHeap(std::size_t bytes, Runtime& runtime) : bytes_(bytes, runtime.charge("a compressor")) {}

  /// Null if there is no room.
  void* take(std::size_t bytes);
  void clear() { used_ = 0; }

 private:
  Buffer<std::byte> bytes_;
  std::size_t used_ = 0;
};

}  // namespace pointsweep
