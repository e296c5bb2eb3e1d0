#include "stream/sort/tile_packer.h"

#include <algorithm>
#include <cstring>

#include "stream/sort/room.h"

namespace pointsweep {
namespace {

/// Copies the points' positions and indices, and describes them.
template <class Coding>
Leaf pack_leaf(const Coding& coding, TilePacker::Values points, TilePacker::Members numbers, std::byte* to) {
  using Position = typename Coding::Position;
  Position lo = load<Position>(points.first + numbers[0] * points.stride);
  Position hi = lo;
  auto least = ~typename Coding::Index{0};
  for (const std::uint32_t number : numbers) {
    const std::byte* record = points.first + number * points.stride;
    const auto p = load<Position>(record);
    lo = {std::min(lo.x, p.x), std::min(lo.y, p.y), std::min(lo.z, p.z)};
    hi = {std::max(hi.x, p.x), std::max(hi.y, p.y), std::max(hi.z, p.z)};
    least = std::min(least, Coding::index(record));
    std::memcpy(std::exchange(to, to + Coding::bytes), record, Coding::bytes);
  }
  return {{coding.widened(lo), coding.widened(hi)}, least, {}};
}

/// The squared diagonal of the fewest leaves from `leaf` on that hold more than `Tile::near_count` points.
template <class Iterator>
double squared_width(Iterator leaf, Iterator end) {
  Box box;
  for (std::uint32_t count = 0; leaf != end; ++leaf) {
    box.add(leaf->box);
    if ((count += leaf->slots.count) > Tile::near_count) return squared_span(box, box);
  }
  return infinity;
}

/// A leaf and its sibling mostly hold enough points, and the sibling's leaves come just before or after it.
double squared_nearness(std::span<const Leaf> leaves) {
  double most = 0;
  for (auto leaf = leaves.begin(); leaf != leaves.end(); ++leaf) {
    const double onward = squared_width(leaf, leaves.end());
    if (onward <= most) continue;
    most = std::max(most, std::min(onward, squared_width(std::reverse_iterator(leaf + 1), leaves.rend())));
  }
  return most;
}

}  // namespace

void TilePacker::add(Values points, std::span<const Values> payload, std::span<const Members> leaves,
                     bool is_guest) {
  const PointLayout& layout = tiles_.layout();
  std::size_t count = 0;
  for (const Members members : leaves) count += members.size();
  const std::size_t point_bytes = layout.payload_offset();
  const std::size_t leaf_bytes = leaves.size() * sizeof(Leaf);
  make_room(blob_, leaf_bytes + count * point_bytes);
  make_room(payload_, count * (layout.record_bytes() - point_bytes));
  Tile tile;
  tile.is_guest = is_guest;
  for (const Members members : leaves) {
    if (tile.leaves + 1 < leaves.size()) {
      for (const std::uint32_t number : leaves[tile.leaves + 1])
        __builtin_prefetch(points.first + number * points.stride);
    }
    Leaf leaf = with_coding(layout, [&](const auto& coding) {
      return pack_leaf(coding, points, members, &blob_[leaf_bytes + tile.count * point_bytes]);
    });
    leaf.slots = {static_cast<std::uint32_t>(tile.count), static_cast<std::uint32_t>(members.size())};
    store(&blob_[tile.leaves++ * sizeof(Leaf)], leaf);
    tile.add({leaf.box, leaf.least_index, members.size()});
  }
  tile.squared_nearness = squared_nearness({reinterpret_cast<const Leaf*>(blob_.data()), tile.leaves});
  std::byte* to = payload_.data();
  for (std::size_t column = 0; column < payload.size(); ++column) {
    const Values from = payload[column];
    const std::size_t bytes = layout.payload[column].bytes;
    for (const Members members : leaves) {
      for (const std::uint32_t number : members)
        copy_short(std::exchange(to, to + bytes), from.first + number * from.stride, bytes);
    }
  }
  tiles_.add({tile, {blob_.data(), leaf_bytes + count * point_bytes}, {payload_.data(), to}});
}

}  // namespace pointsweep
