#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <type_traits>

#include "core/base/scalar.h"
#include "pointsweep/pass.h"

namespace pointsweep {

/// What each point is to a step whose neighbours are not simply its own points. Both columns are 1 or 0.
struct Roles {
  Column<std::uint8_t> chosen = Column<std::uint8_t>::create();      ///< The step acts on it.
  Column<std::uint8_t> candidates = Column<std::uint8_t>::create();  ///< See `Scene::candidates`.
  bool has_guests = true;  ///< Whether the points that are no candidates are guests: nobody's neighbours.
};

using Vec3i = Vector3<std::int32_t>;

/// Positions that are whole numbers of steps, as in LAS. The scales are positive, and coarse enough for
/// doubles to tell all steps apart.
struct IntegerGrid {
  Vec3 scale;
  Vec3 offset;

  Vec3 position(const Vec3i& steps) const {
    return {steps.x * scale.x + offset.x, steps.y * scale.y + offset.y, steps.z * scale.z + offset.z};
  }
  Vec3i steps(const Vec3& position) const {
    const auto along = [&](std::size_t axis) {
      return static_cast<std::int32_t>(std::rint((position[axis] - offset[axis]) / scale[axis]));
    };
    return {along(0), along(1), along(2)};
  }

  friend bool operator==(const IntegerGrid&, const IntegerGrid&) = default;
};

/// How points are handed to an engine: position, index, then the payload columns, packed. Positions
/// and indices take four bytes a number where that loses nothing.
struct PointLayout {
  bool float_positions = false;
  bool short_indices = false;
  Columns payload;
  std::optional<Roles> roles;  ///< Its columns are among the payload.
  /// If set, positions are its steps. A point whose position is not finite then has an index of all ones.
  std::optional<IntegerGrid> grid;

  std::size_t position_bytes() const { return float_positions || grid ? sizeof(Vec3f) : sizeof(Vec3); }
  std::size_t index_bytes() const { return short_indices ? 4 : 8; }
  std::size_t payload_offset() const { return position_bytes() + index_bytes(); }
  std::size_t record_bytes() const {
    std::size_t bytes = payload_offset();
    for (const AnyColumn& column : payload) bytes += column.bytes;
    return bytes;
  }

  Vec3 position(const std::byte* record) const {
    if (!grid) return float_positions ? widen(load<Vec3f>(record)) : load<Vec3>(record);
    return index(record) == no_index() ? Vec3{infinity, 0, 0} : grid->position(load<Vec3i>(record));
  }
  std::uint64_t index(const std::byte* record) const {
    record += position_bytes();
    return short_indices ? load<std::uint32_t>(record) : load<std::uint64_t>(record);
  }
  void set(std::byte* record, const Vec3& position, std::uint64_t index) const {
    if (!grid) {
      float_positions ? store(record, narrow(position)) : store(record, position);
    } else if (is_finite(position)) {
      store(record, grid->steps(position));
    } else {
      store(record, Vec3i{});
      index = no_index();
    }
    record += position_bytes();
    short_indices ? store(record, static_cast<std::uint32_t>(index)) : store(record, index);
  }

 private:
  std::uint64_t no_index() const { return short_indices ? UINT32_MAX : UINT64_MAX; }
};

/// One of the ways in which a layout holds positions and indices, for loops that should not ask each time.
template <class StoredPosition, class StoredIndex>
struct PointCoding {
  using Position = StoredPosition;
  using Index = StoredIndex;
  static constexpr bool is_on_grid = std::is_same_v<Position, Vec3i>;
  static constexpr std::size_t bytes = sizeof(Position) + sizeof(Index);

  IntegerGrid grid{};

  /// It keeps the order along each axis.
  Vec3 widened(const Position& stored) const {
    if constexpr (is_on_grid) {
      return grid.position(stored);
    } else {
      return {stored.x, stored.y, stored.z};
    }
  }
  /// Of a record that `is_point`.
  Vec3 position(const std::byte* record) const { return widened(load<Position>(record)); }
  static Index index(const std::byte* record) { return load<Index>(record + sizeof(Position)); }
  /// Whether its position is finite.
  static bool is_point(const std::byte* record) {
    if constexpr (is_on_grid) {
      return index(record) != ~Index{0};
    } else {
      return is_finite(load<Position>(record));
    }
  }
};

/// Calls `visit` with the `PointCoding` of `layout`.
template <class Visitor>
decltype(auto) with_coding(const PointLayout& layout, Visitor&& visit) {
  const auto with_index = [&]<class Position>(Position) {
    const IntegerGrid grid = layout.grid.value_or(IntegerGrid{});
    return layout.short_indices ? visit(PointCoding<Position, std::uint32_t>{grid})
                                : visit(PointCoding<Position, std::uint64_t>{grid});
  };
  return layout.grid              ? with_index(Vec3i{})
         : layout.float_positions ? with_index(Vec3f{})
                                  : with_index(Vec3{});
}

}  // namespace pointsweep
