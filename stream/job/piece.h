#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <tuple>
#include <vector>

#include "core/storage/runtime.h"
#include "stream/job/archive.h"

namespace pointsweep::job {

/// The most rows in a chunk: consecutive rows of one input, which are cut into blocks together.
inline constexpr std::uint32_t most_chunk_rows = 1 << 17;

/// Near rows of one chunk. Shards may part them. A piece holds
/// each one's number in the chunk, and then the rows.
struct Block {
  Digest input = 0;  ///< `PlannedInput::key`.
  std::uint32_t chunk = 0;
  std::uint32_t number = 0;
  std::uint32_t rows = 0;
  std::uint32_t candidates = 0;  ///< Rows that are finite and not withheld, or fewer.
  Box box;                       ///< Of the finite points.
  Digest digest = 0;  ///< Of the rows, their numbers and their chunk. Those of its parts add up to it.
  std::uint64_t offset = 0;

  std::size_t bytes(const Schema& schema) const {
    return rows * (sizeof(std::uint32_t) + schema.row_bytes());
  }
  Digest digest_for(std::span<const std::byte> bytes) const;
  bool shares_chunk(const Block& other) const { return input == other.input && chunk == other.chunk; }
};

/// How many rows of a chunk a piece has.
struct ChunkRows {
  Digest input = 0;
  std::uint32_t chunk = 0;
  std::uint32_t rows = 0;

  auto members() { return std::tie(input, chunk, rows); }
};

/// What a task has to tell the user.
struct Account {
  std::uint64_t points_in = 0;
  std::uint64_t points_out = 0;
  std::uint64_t non_finite_points = 0;
  std::uint64_t outputs = 0;
  std::vector<std::string> warnings;
  std::vector<Tally> tallies;
  std::vector<Figure> figures;
  std::vector<SkippedInput> skipped;

  auto members() {
    return std::tie(points_in, points_out, non_finite_points, outputs, warnings, tallies, figures, skipped);
  }
  /// Takes the lists of a run.
  void take(const Report& report);
};

/// What a catalog says of a piece.
struct PieceEntry {
  std::string task;
  Digest content = 0;
  Box box;
  bool has_unplaced = false;  ///< Some block has no finite point.
  std::uint64_t rows = 0;
  std::vector<Digest> inputs;  ///< Those of its blocks, in rising order.

  auto members() { return std::tie(task, content, box, has_unplaced, rows, inputs); }
};

/// What the steps so far have made of the inputs; see `History`.
struct Lineage {
  Schema schema;
  std::vector<std::string> computed;
  bool keeps_order = true;

  auto members() { return std::tie(schema, computed, keeps_order); }
};

/// What a survey learns of its rows.
struct Findings {
  std::string extremes;        ///< Two rows: the least and the greatest of each integer.
  std::vector<double> sample;  ///< x and y of some points, evenly drawn.
  Crs crs;
  bool has_texts = false;
  bool has_stations = false;

  auto members() { return std::tie(extremes, sample, crs, has_texts, has_stations); }
};

/// The record at the end of a piece.
struct PieceHead {
  Digest key = 0;      ///< Of all that it depends on besides other pieces.
  Box looked;          ///< It depends on the blocks that it owns or that touch this,
  Digest sources = 0;  ///< which had this digest.
  Lineage lineage;
  Account account;
  Findings findings;
  Moments moments;  ///< Of its rows' `summand_field`, if its span sums.
  // The writer fills in the rest.
  PieceEntry entry;
  std::uint64_t blocks = 0;
  std::uint64_t index_offset = 0;
  Digest index_digest = 0;
  std::vector<ChunkRows> chunks;

  auto members() {
    return std::tie(key, looked, sources, lineage, account, findings, entry, blocks, index_offset,
                    index_digest, moments, chunks);
  }
};

/// A result is missing, or is not what its catalog says. Running its task again mends that.
struct Damaged {
  std::string task;
};

/// Writes the result of one task, which appears whole or not at all.
class PieceWriter {
 public:
  PieceWriter(const std::string& path, Runtime& runtime);

  /// In any order. Of `block`, the first three members count.
  void add(Block block, const Schema& schema, std::span<const std::byte> numbers,
           std::span<const std::byte> rows);
  void commit(PieceHead& head);

 private:
  void write_held();

  OutputFile file_;
  Buffer<Block> blocks_;
  Buffer<std::byte> held_;
  std::uint64_t written_ = 0;
};

/// Each is false if the piece is damaged.
bool read_index(const File& piece, const PieceHead& head, Buffer<Block>& blocks);
bool read_block(const File& piece, const Block& block, std::span<std::byte> bytes);

/// The head of the piece, if it has this key. If `is_suspect`, all its bytes must be sound too.
std::optional<PieceHead> find_piece(const std::string& path, Digest key, bool is_suspect, Runtime& runtime);

}  // namespace pointsweep::job
