#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "core/system/memory.h"
#include "pointsweep/geometry.h"
#include "pointsweep/schema.h"

namespace pointsweep {

/// Of the finite values of a column; `lowest` exceeds `highest` if there are none.
struct ValueRange {
  double lowest = infinity;
  double highest = -infinity;
  std::uint64_t non_finite = 0;
};

/// The points that have each whole value from 0 to 255.
using ValueCounts = std::array<std::uint64_t, 256>;

/// What is checked in a delivery, gathered from rows of any schemas.
struct Census {
  void add(const Schema& schema, std::span<const std::byte> rows);
  ValueRange range_of(const std::string& column) const {
    return ranges.contains(column) ? ranges.at(column) : ValueRange();
  }

  std::map<std::string, ValueRange> ranges;
  std::optional<ValueCounts> classes;
  std::optional<ValueCounts> returns;
};

/// The name that the LAS specification gives a class; empty if it has none.
std::string_view class_name(std::size_t number);

/// The ground that points cover, as the cells of a square grid. The cells double in size whenever there
/// are too many, so the memory is fixed, and the order of the points does not matter.
class Coverage {
 public:
  explicit Coverage(MemoryBudget& memory);

  /// Finite points.
  void add(const Vec3& point);
  /// In squared units of x and y, from the smallest cells that hold a dozen points on average. Empty if
  /// the points are too few, or lie in too few places. Ends the adding.
  std::optional<double> area();

 private:
  using Cell = std::array<double, 2>;

  void insert(const Cell& cell);
  void coarsen();

  Buffer<Cell> table_;
  Buffer<Cell> spare_;
  std::optional<Cell> last_;
  std::size_t cells_ = 0;
  std::uint64_t points_ = 0;
  double cells_a_unit_ = 0x1p24;
};

}  // namespace pointsweep
