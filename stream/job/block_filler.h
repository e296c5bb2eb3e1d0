#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "stream/job/stock.h"

namespace pointsweep::job {

/// Sorts the wanted rows that come out of the steps into their blocks again, a chunk at a time.
class BlockFiller {
 public:
  /// Only the blocks that `is_done` marks are written. The references outlive it.
  BlockFiller(const Stock& stock, const Stock::Addresses& blocks, const std::vector<bool>& is_done,
              Schema schema, PieceWriter& writer, Runtime& runtime);

  void add(std::span<const std::byte> labelled);
  /// Must follow the last row.
  void flush();

  std::uint64_t written() const { return written_; }
  const Moments& moments() const { return moments_; }

 private:
  struct Room {
    std::size_t first;
    std::size_t next;
    std::size_t last;
  };

  void add_summands(std::size_t first, std::size_t count);
  void start_chunk(std::size_t member);

  const Stock& stock_;
  const Stock::Addresses& blocks_;
  const std::vector<bool>& is_done_;
  const Schema schema_;
  PieceWriter& writer_;
  std::size_t first_ = 0;  // The place of the chunk's first block.
  std::vector<Room> rooms_;
  Buffer<std::uint32_t> numbers_;
  Buffer<std::byte> rows_;
  std::uint64_t written_ = 0;
  Moments moments_;
};

}  // namespace pointsweep::job
