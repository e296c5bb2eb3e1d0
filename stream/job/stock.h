#pragma once

#include <compare>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "stream/job/box_tree.h"
#include "stream/job/task.h"

namespace pointsweep::job {

/// A block of a stock.
struct BlockAddress {
  std::uint32_t piece;
  std::uint32_t block;

  // NOLINTNEXTLINE(modernize-use-nullptr): it sees the 0 that the default compares with.
  friend auto operator<=>(const BlockAddress&, const BlockAddress&) = default;
};

/// The blocks of a catalog. A piece is opened only when something near it is asked for.
class Stock {
 public:
  using Addresses = Buffer<BlockAddress>;
  using PieceTest = std::function<bool(const PieceEntry&)>;
  using BlockTest = std::function<bool(const Block&)>;

  /// The arguments outlive it.
  Stock(const Task& task, const Catalog& catalog, Runtime& runtime);
  ~Stock();

  const Block& operator[](BlockAddress address) const;
  Charge charge() const;
  /// The number of the block's input.
  std::size_t input_of(const Block& block) const { return inputs_.at(block.input); }

  /// In the order of their addresses.
  Addresses find(const PieceTest& may_hold, const BlockTest& is_wanted);
  /// Of the same blocks, and the order of their inputs, however their rows are parted. It keeps none of them
  /// in memory.
  Digest digest(const PieceTest& may_hold, const BlockTest& is_wanted);
  /// By input, chunk and number.
  void sort(Addresses& addresses) const;

  /// Visits the finite blocks that are not taken, with their distance from `box`, nearest first, until
  /// `visit` returns false.
  void visit_near(const Box& box, const std::function<bool(BlockAddress, double distance)>& visit);
  void take(BlockAddress address);
  void put_back(BlockAddress address);

  /// Writes the `label_bytes` before each of a block's rows, given its place among the addresses, and says
  /// which of them to hand over.
  using Labeller = std::function<void(std::size_t place, const std::byte* numbers, std::byte* labelled_rows,
                                      std::span<std::uint8_t> is_loaded)>;
  using Consumer = std::function<void(std::size_t input, std::span<const std::byte> rows)>;
  /// Hands over the rows of sorted blocks in input order, in the catalog's schema. `label` may be null.
  void read(std::span<const BlockAddress> addresses, const Labeller& label, const Consumer& consume);

 private:
  struct Opened;
  struct Node;
  class ChunkReader;

  std::unique_ptr<Opened> open(std::size_t piece);
  Opened& opened(std::size_t piece);
  BoxTree& tree_of(std::size_t piece);
  const File& file_of(std::size_t piece);

  const Task& task_;
  const Catalog& catalog_;
  Runtime& runtime_;
  std::map<Digest, std::size_t> inputs_;
  std::vector<std::unique_ptr<Opened>> pieces_;
  BoxTree piece_tree_;
  std::vector<std::pair<std::size_t, File>> files_;  // The most recently opened last.
  Buffer<Node> heap_;
};

}  // namespace pointsweep::job
