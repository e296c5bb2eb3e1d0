#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>

#include "core/base/scalar.h"
#include "pointsweep/pass.h"

namespace pointsweep {

/// What each point is to a step whose neighbours are not simply its own points. Both columns are 1 or 0.
struct Roles {
  Column<std::uint8_t> chosen = Column<std::uint8_t>::create();      ///< The step acts on it.
  Column<std::uint8_t> candidates = Column<std::uint8_t>::create();  ///< See `Scene::candidates`.
  bool has_guests = true;  ///< Whether the points that are no candidates are guests: nobody's neighbours.
};

/// How points are handed to an engine: position, index, then the payload columns, packed. Positions
/// and indices take four bytes a number where that loses nothing.
struct PointLayout {
  bool float_positions = false;
  bool short_indices = false;
  Columns payload;
  std::optional<Roles> roles;  ///< Its columns are among the payload.

  std::size_t position_bytes() const { return float_positions ? sizeof(Vec3f) : sizeof(Vec3); }
  std::size_t index_bytes() const { return short_indices ? 4 : 8; }
  std::size_t payload_offset() const { return position_bytes() + index_bytes(); }
  std::size_t record_bytes() const {
    std::size_t bytes = payload_offset();
    for (const AnyColumn& column : payload) bytes += column.bytes;
    return bytes;
  }

  Vec3 position(const std::byte* record) const {
    return float_positions ? widen(load<Vec3f>(record)) : load<Vec3>(record);
  }
  std::uint64_t index(const std::byte* record) const {
    record += position_bytes();
    return short_indices ? load<std::uint32_t>(record) : load<std::uint64_t>(record);
  }
  void set(std::byte* record, const Vec3& position, std::uint64_t index) const {
    float_positions ? store(record, narrow(position)) : store(record, position);
    record += position_bytes();
    short_indices ? store(record, static_cast<std::uint32_t>(index)) : store(record, index);
  }
};

/// Calls `visit` with zeros of the types in which `layout` holds a position and an index.
template <class Visitor>
decltype(auto) with_layout(const PointLayout& layout, Visitor&& visit) {
  const auto with_index = [&](auto position) {
    return layout.short_indices ? visit(position, std::uint32_t{}) : visit(position, std::uint64_t{});
  };
  return layout.float_positions ? with_index(Vec3f{}) : with_index(Vec3{});
}

}  // namespace pointsweep
