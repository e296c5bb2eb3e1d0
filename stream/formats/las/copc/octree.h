#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "core/storage/record_writer.h"
#include "stream/formats/las/copc/cube.h"

namespace pointsweep::copc {

struct Node {
  NodeKey key;
  std::unique_ptr<Spool> points;  ///< Each is its key and then its record. There may be none.
};

/// Deals sorted points to the nodes of an octree, in one pass and in memory that their number does not
/// change.
///
/// A node is divided if more than `capacity` points lie in it. Each of its cells then takes the point that is
/// nearest to the cell's centre, among those that the finer cells within it have taken. So the levels down to
/// any one hold one point of each occupied cell of that level, and nodes that are not divided hold the rest.
class Octree {
 public:
  /// The sorter's records are keys of the cube, each followed by a LAS record. It is read as nodes are asked
  /// for.
  Octree(const Cube& cube, RecordSorter& sorted, std::size_t point_bytes, std::size_t capacity,
         Runtime& runtime);

  /// The nodes, each after all that lie within it. The last is the root.
  std::optional<Node> next();

 private:
  /// The node of one level that the points are passing through.
  struct Level {
    Node node;
    std::optional<RecordWriter> writer;
    std::vector<std::byte> best;  ///< The point that its current cell has taken; empty if none.
  };

  std::byte* waiting(std::size_t number);
  /// Takes the first of the waiting points to its node.
  void advance();
  void open(int level, const std::byte* point);
  void close_below(int level);
  void offer(int level, const std::byte* point);
  /// Offers what a level's cell has taken to the coarser cell around it.
  void promote(int level);
  void keep(int level, const std::byte* point);
  std::int64_t off_center(int level, const std::byte* point) const;

  const Cube& cube_;
  RecordSorter& sorted_;
  Runtime& runtime_;
  std::size_t point_bytes_;
  std::span<const std::byte> unread_;
  bool is_drained_ = false;
  Buffer<std::byte> ring_;  // The next `capacity + 1` points, which tell whether a node must be divided.
  std::size_t slots_;
  std::size_t first_ = 0;
  std::size_t waiting_ = 0;
  std::vector<Level> levels_;
  int leaf_ = -1;  // The level of the deepest open node.
  LeadingKey last_key_{};
  std::deque<Node> finished_;
};

}  // namespace pointsweep::copc
