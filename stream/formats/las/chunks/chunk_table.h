#pragma once

#include <cstdint>
#include <optional>

#include "core/storage/runtime.h"
#include "stream/formats/las/chunks/scheme.h"
#include "stream/formats/las/header.h"
#include "stream/formats/laz/integer_model.h"

// The points of a LAZ file are the offset of the chunk table, the chunks, and then that table.

namespace pointsweep::laz {

struct Chunk {
  std::uint64_t offset = 0;
  std::uint64_t bytes = 0;
  std::uint32_t points = 0;

  friend bool operator==(const Chunk&, const Chunk&) = default;
};

/// Each count and size in the table is predicted by the one before.
struct TableModel {
  void reset();
  template <class Coder>
  std::uint32_t code_points(Coder& coder, std::uint32_t points) {
    coder.prepare(most_integer_bytes);
    return last_points = numbers.code(coder, 0, last_points, points);
  }
  template <class Coder>
  std::uint32_t code_bytes(Coder& coder, std::uint32_t bytes) {
    coder.prepare(most_integer_bytes);
    return last_bytes = numbers.code(coder, 1, last_bytes, bytes);
  }

  std::uint32_t last_points;
  std::uint32_t last_bytes;
  IntegerModel<std::uint32_t, 2> numbers;
};

/// Walks the table as it decodes it, so that any number of chunks takes no memory.
class ChunkTableReader {
 public:
  struct Setup {
    const las::Header& header;
    std::uint64_t points_end;
    const Scheme& scheme;
    std::size_t least_chunk_bytes;  ///< Of a chunk that has a point.
  };

  /// Checks the whole table against the header and the file's size. Unchunked points are one chunk.
  ChunkTableReader(const las::Input& input, const Setup& setup, Runtime& runtime);

  /// The next chunk that has points.
  std::optional<Chunk> next();
  void rewind();

 private:
  void locate(std::uint64_t start, std::uint64_t end);
  Chunk decode();

  const las::Input& input_;
  Monitor& monitor_;
  std::uint64_t point_count_;
  std::uint32_t chunk_points_;
  bool chunked_;
  std::size_t least_chunk_bytes_;
  std::uint64_t first_chunk_ = 0;
  std::uint64_t table_ = 0;
  std::uint64_t end_ = 0;
  std::uint32_t chunk_count_ = 0;

  Decoder decoder_;
  Buffer<TableModel> model_;
  std::uint32_t chunks_seen_ = 0;
  std::uint64_t points_seen_ = 0;
  std::uint64_t offset_ = 0;
};

class ChunkTableWriter {
 public:
  /// The sink stands at `offset`, where the points start. Writes a stand-in for the offset of the table.
  ChunkTableWriter(ByteSink& sink, std::uint64_t offset, const Scheme& scheme, Charge charge);

  /// Where the next chunk starts.
  std::uint64_t position() const { return position_; }
  /// Notes a chunk that has been written.
  void add(std::uint32_t points, std::uint32_t bytes);
  /// Writes the table, and returns the offset of its end.
  std::uint64_t finish();

 private:
  ByteSink& sink_;
  std::uint64_t start_;
  std::uint64_t position_;
  bool counts_points_;
  Encoder encoder_;
  Buffer<TableModel> model_;
  std::uint32_t chunk_count_ = 0;
};

}  // namespace pointsweep::laz
