#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "core/engine/point_records.h"
#include "core/storage/spool.h"

namespace pointsweep {

/// A point's coordinates and then its index, which tells duplicates apart.
using SortKey = std::array<double, 4>;

/// The finite ones of `count` records, picked at random from even stretches of the source.
Buffer<SortKey> draw_sample(const RecordSource& source, const PointLayout& layout, std::size_t count,
                            Runtime& runtime);

/// The axis whose thickest cross-section of the sample is thinnest. Reorders the sample.
std::size_t thinnest_axis(std::span<SortKey> sample);

/// Cuts space into cells that hold equal shares of a sample. A pile of duplicates is cut by index.
class CellTree {
 public:
  /// Makes about `cells` cells, some thousands at most; at least two if that many are asked for and the
  /// sample has two keys.
  CellTree(std::span<SortKey> sample, std::uint32_t cells);

  std::uint32_t cells() const { return cells_; }
  /// Finds each record's cell; `cells()` for a record that is not finite.
  void classify(const std::byte* records, const PointLayout& layout, std::span<std::uint32_t> cells) const;

 private:
  /// The children are `next` and, for keys above `value`, `next + 1`. A leaf is its own first child.
  struct Node {
    double value;
    std::uint16_t next;
    std::uint16_t axis;
    std::uint16_t height;  ///< The most levels below it.
    std::uint16_t cell;
  };

  static constexpr std::size_t abreast = 8;

  void build(std::uint32_t node, std::span<SortKey> sample, double share);
  /// The lowest node whose cells hold all of the box.
  std::uint32_t node_around(const Box& box) const;
  /// Finds the cells of `abreast` keys that belong to a node.
  void descend(std::uint32_t start, const SortKey* keys, std::uint32_t* cells) const;

  std::vector<Node> nodes_;
  std::uint32_t cells_ = 0;
};

}  // namespace pointsweep
