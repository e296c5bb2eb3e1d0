#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "stream/formats/common/deferring.h"
#include "stream/formats/las/chunks/chunk_table.h"
#include "stream/formats/las/envelope.h"
#include "stream/formats/las/packer.h"

namespace pointsweep::las {

/// Writes the points of a LAZ file. The rows of a chunk wait in the blob store until some thread converts,
/// packs and compresses them, and so do its bytes until it is their turn.
class ChunkWriter {
 public:
  /// The file that the chunks go into, and whose accounts they are added to. It outlives the writer.
  struct Target {
    ByteSink& sink;
    Packer& packer;
    Envelope& envelope;
    Totals& totals;
  };

  /// The sink stands at the start of the points, and will get no more than `most_rows`.
  ChunkWriter(Target target, std::uint64_t most_rows, Runtime& runtime);
  ~ChunkWriter();

  /// As for a `DeferringWriter`.
  bool defer_to(Backlog& backlog, const RowConversion& conversion);
  void write(std::span<const std::byte> rows);
  /// Writes the rest and the chunk table, and returns the offset of their end.
  std::uint64_t finish();

  /// These are as in `Divisible`, with the sizes of the chunks for a summary.
  void begin_portion() { portion_.emplace(); }
  std::vector<std::uint32_t> end_portion();
  void add_portion(std::span<const std::uint32_t> sizes);

 private:
  struct Parcel;

  void add(std::span<const std::byte> rows);
  void submit();
  void complete();
  void compress(Parcel& parcel) const;
  void store(Parcel& parcel);

  Target target_;
  Runtime& runtime_;
  std::uint64_t rows_left_;
  RowConversion conversion_;
  const ExtraRanges no_ranges_;
  laz::ChunkTableWriter table_;
  std::optional<std::vector<std::uint32_t>> portion_;
  Buffer<std::byte> few_rows_;
  std::shared_ptr<Parcel> filling_;
  std::optional<Backlog> own_backlog_;
  Backlog* backlog_ = nullptr;
  std::uint64_t last_entry_ = 0;  // The backlog holds none of ours once it has finished so many.
};

}  // namespace pointsweep::las
