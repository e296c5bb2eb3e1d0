#include "stream/sort/tiler.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace pointsweep {
namespace {

constexpr const char* purpose = "the sort";
constexpr std::uint32_t leaf_points = 32;

/// Copies the points' positions and indices, and describes them.
template <class Position, class Index>
Leaf pack_leaf(const std::byte* records, std::size_t record_bytes, std::span<const std::uint32_t> numbers,
               std::byte* to) {
  constexpr std::size_t bytes = sizeof(Position) + sizeof(Index);
  Position lo = load<Position>(records + numbers[0] * record_bytes);
  Position hi = lo;
  Index least = ~Index{0};
  for (const std::uint32_t number : numbers) {
    const std::byte* record = records + number * record_bytes;
    const auto p = load<Position>(record);
    lo = {std::min(lo.x, p.x), std::min(lo.y, p.y), std::min(lo.z, p.z)};
    hi = {std::max(hi.x, p.x), std::max(hi.y, p.y), std::max(hi.z, p.z)};
    least = std::min(least, load<Index>(record + sizeof(Position)));
    std::memcpy(std::exchange(to, to + bytes), record, bytes);
  }
  return {{{lo.x, lo.y, lo.z}, {hi.x, hi.y, hi.z}}, least, {}};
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

/// A leaf and its sibling hold enough points, and the sibling's leaves come just before or just after it.
double squared_nearness(std::span<const Leaf> leaves) {
  static_assert(leaf_points >= Tile::near_count);
  double most = 0;
  for (auto leaf = leaves.begin(); leaf != leaves.end(); ++leaf) {
    const double onward = squared_width(leaf, leaves.end());
    if (onward <= most) continue;
    most = std::max(most, std::min(onward, squared_width(std::reverse_iterator(leaf + 1), leaves.rend())));
  }
  return most;
}

/// Whether floats have too few digits left to cut this box well.
bool is_coarse(const Box& box) {
  const double size = std::max({-box.lo.x, -box.lo.y, -box.lo.z, box.hi.x, box.hi.y, box.hi.z});
  return box.extent()[box.widest_axis()] <= size * 0x1p-14;
}

/// Growing in place would copy what is no longer needed, and hold both for a moment.
template <class T>
void make_room(Buffer<T>& buffer, std::size_t size) {
  if (buffer.size() >= size) return;
  buffer = Buffer<T>(buffer.get_allocator());
  buffer.resize(size + size / 8);
}

}  // namespace

Tiler::Tiler(Runtime& runtime, TileSet& tiles, std::uint32_t tile_points)
    : tiles_(tiles),
      layout_(tiles.layout()),
      record_bytes_(layout_.record_bytes()),
      tile_points_(tile_points),
      records_(runtime.charge(purpose)),
      coordinates_(runtime.charge(purpose)),
      numbers_(runtime.charge(purpose)),
      leaves_(runtime.charge(purpose)),
      merged_leaves_(runtime.charge(purpose)),
      blob_(runtime.charge(purpose)),
      payload_(runtime.charge(purpose)) {}

void Tiler::cut(RecordSource& bucket) {
  const auto count = static_cast<std::uint32_t>(bucket.size());
  if (count == 0) return;
  load(bucket);
  tiles_left_ = 16 + 3 * std::size_t{count} / tile_points_;
  cut_tiles({0, count});
  if (std::exchange(merged_points_, 0) > 0) emit(merged_leaves_);
}

void Tiler::load(RecordSource& bucket) {
  const auto count = static_cast<std::uint32_t>(bucket.size());
  // An odd multiple of a cache line, so that the columns do not compete for the same sets.
  const std::size_t room = (count / 32 + 1) * 32 + 16;
  make_room(records_, count * record_bytes_);
  make_room(coordinates_, 6 * room);
  make_room(numbers_, 2 * room);
  points_ = {{&coordinates_[0], &coordinates_[room], &coordinates_[2 * room]}, &numbers_[0]};
  spare_ = {{&coordinates_[3 * room], &coordinates_[4 * room], &coordinates_[5 * room]}, &numbers_[room]};
  bucket.read(0, {records_.data(), count * record_bytes_});
  bucket.consume(0, count);
  std::iota(points_.numbers, points_.numbers + count, 0);
  if (!layout_.float_positions) return reframe({0, count});
  const std::byte* from = records_.data();
  for (std::uint32_t i = 0; i < count; ++i, from += record_bytes_) {
    for (std::size_t axis = 0; axis < 3; ++axis) {
      points_.coordinates[axis][i] = pointsweep::load<float>(from + axis * sizeof(float));
    }
  }
}

/// Gives doubles the floats that tell them apart best.
void Tiler::reframe(Range range) {
  Box box;
  for (std::uint32_t at = range.first; at < range.last; ++at) box.add(layout_.position(record(at)));
  const Vec3 center = box.center();
  const double width = std::clamp(box.extent()[box.widest_axis()], 1e-300, 1e300);
  const double scale = std::ldexp(1.0, -std::ilogb(width));
  for (std::uint32_t at = range.first; at < range.last; ++at) {
    const Vec3f p = narrow((layout_.position(record(at)) - center) * scale);
    for (std::size_t axis = 0; axis < 3; ++axis) points_.coordinates[axis][at] = p[axis];
  }
}

/// Returns where the second part starts; neither is empty.
std::uint32_t Tiler::split(Range range) {
  const auto bounds = [&] {
    const FloatBox box = bounds_of(points_, range.first, range.last);
    return Box{widen(box.lo), widen(box.hi)};
  };
  Box box = bounds();
  if (!layout_.float_positions && is_coarse(box)) {
    reframe(range);
    box = bounds();
  }
  if (box.lo == box.hi) {  // Duplicates: in order of index, so that a search needs only the first leaves.
    const std::span numbers(points_.numbers + range.first, range.size());
    const auto index = [&](std::uint32_t number) { return layout_.index(&records_[number * record_bytes_]); };
    if (!std::ranges::is_sorted(numbers, {}, index)) std::ranges::sort(numbers, {}, index);
    return range.first + range.size() / 2;
  }
  const std::size_t axis = box.widest_axis();
  const auto middle = static_cast<float>(box.center()[axis]);
  const float value = middle < box.hi[axis] ? middle : static_cast<float>(box.lo[axis]);
  return static_cast<std::uint32_t>(partition(points_, range.first, range.last, axis, value, spare_));
}

void Tiler::cut_tiles(Range range) {
  if (range.size() > tile_points_) {
    const std::uint32_t middle = split(range);
    cut_tiles({range.first, middle});
    cut_tiles({middle, range.last});
  } else if (tiles_left_ > 0 || range.size() > tile_points_ / 4) {
    tiles_left_ -= std::min<std::size_t>(tiles_left_, 1);
    cut_leaves(range, leaves_);
    emit(leaves_);
  } else {
    if (merged_points_ + range.size() > tile_points_) {
      emit(merged_leaves_);
      merged_points_ = 0;
    }
    merged_points_ += range.size();
    cut_leaves(range, merged_leaves_);
  }
}

void Tiler::cut_leaves(Range range, Buffer<Range>& leaves) {
  if (range.size() <= leaf_points) return leaves.push_back(range);
  const std::uint32_t middle = split(range);
  cut_leaves({range.first, middle}, leaves);
  cut_leaves({middle, range.last}, leaves);
}

/// Makes a tile of the leaves, and empties their list.
void Tiler::emit(Buffer<Range>& leaves) {
  const std::size_t point_bytes = layout_.payload_offset();
  const std::size_t leaf_bytes = leaves.size() * sizeof(Leaf);
  make_room(blob_, leaf_bytes + tile_points_ * point_bytes);
  make_room(payload_, tile_points_ * (record_bytes_ - point_bytes));
  const auto pack = with_layout(
      layout_, []<class Position, class Index>(Position, Index) { return &pack_leaf<Position, Index>; });
  Tile tile;
  for (const Range& range : leaves) {
    Leaf leaf = pack(records_.data(), record_bytes_, {points_.numbers + range.first, range.size()},
                     &blob_[leaf_bytes + tile.count * point_bytes]);
    leaf.slots = {static_cast<std::uint32_t>(tile.count), range.size()};
    store(&blob_[tile.leaves++ * sizeof(Leaf)], leaf);
    tile.add({leaf.box, leaf.least_index, range.size()});
  }
  tile.squared_nearness = squared_nearness({reinterpret_cast<const Leaf*>(blob_.data()), tile.leaves});
  std::byte* to = payload_.data();
  std::size_t offset = point_bytes;
  for (const AnyColumn& column : layout_.payload) {
    for (const Range& range : leaves) {
      for (std::uint32_t at = range.first; at < range.last; ++at, to += column.bytes) {
        copy_short(to, record(at) + offset, column.bytes);
      }
    }
    offset += column.bytes;
  }
  tiles_.add({tile, {blob_.data(), leaf_bytes + tile.count * point_bytes}, {payload_.data(), to}});
  leaves.clear();
}

}  // namespace pointsweep
