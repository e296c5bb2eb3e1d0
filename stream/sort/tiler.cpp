#include "stream/sort/tiler.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace pointsweep {
namespace {

constexpr const char* purpose = "the sort";
constexpr std::uint32_t leaf_points = 32;
/// Tiles are this many times shorter along the sweep than across it. Each stage of a chain lags a tile
/// behind the last, so the window is as much thinner, while the halo hardly grows.
constexpr double slimness = 3;

/// Whether floats have too few digits left to cut this box well.
bool is_coarse(const Box& box) {
  const double size = std::max({-box.lo.x, -box.lo.y, -box.lo.z, box.hi.x, box.hi.y, box.hi.z});
  return box.extent()[box.widest_axis()] <= size * 0x1p-14;
}

}  // namespace

Tiler::Tiler(Runtime& runtime, TileSet& tiles, std::uint32_t tile_points, std::size_t axis, bool makes_guests)
    : packer_(tiles, runtime.charge(purpose)),
      layout_(tiles.layout()),
      record_bytes_(layout_.record_bytes()),
      tile_points_(tile_points),
      axis_(axis),
      makes_guests_(makes_guests),
      records_(runtime.charge(purpose)),
      points_(runtime.charge(purpose)),
      leaves_(runtime.charge(purpose)),
      merged_leaves_(runtime.charge(purpose)) {}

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
  make_room(records_, count * record_bytes_);
  points_.resize(count);
  bucket.read(0, {records_.data(), count * record_bytes_});
  bucket.consume(0, count);
  std::iota(points_.numbers(), points_.numbers() + count, 0);
  if (!layout_.float_positions) return reframe({0, count});
  for (std::uint32_t i = 0; i < count; ++i)
    points_.place(i, pointsweep::load<Vec3f>(&records_[i * record_bytes_]));
}

/// Gives doubles the floats that tell them apart best.
void Tiler::reframe(Range range) {
  with_coding(layout_, [&](auto coding) {
    Box box;
    for (std::uint32_t at = range.first; at < range.last; ++at) box.add(coding.position(record(at)));
    const Vec3 center = box.center();
    const double width = std::clamp(box.extent()[box.widest_axis()], 1e-300, 1e300);
    const double scale = std::ldexp(1.0, -std::ilogb(width));
    for (std::uint32_t at = range.first; at < range.last; ++at) {
      points_.place(at, narrow((coding.position(record(at)) - center) * scale));
    }
  });
}

/// Returns where the second part starts; neither is empty.
std::uint32_t Tiler::split(Range range, double stretch) {
  Box box = points_.bounds(range.first, range.last);
  if (!layout_.float_positions && is_coarse(box)) {
    reframe(range);
    box = points_.bounds(range.first, range.last);
  }
  if (box.lo == box.hi) {  // Duplicates: in order of index, so that a search needs only the first leaves.
    const std::span numbers(points_.numbers() + range.first, range.size());
    const auto index = [&](std::uint32_t number) { return layout_.index(&records_[number * record_bytes_]); };
    if (!std::ranges::is_sorted(numbers, {}, index)) std::ranges::sort(numbers, {}, index);
    return range.first + range.size() / 2;
  }
  Box stretched{{}, box.extent()};
  stretched.hi[axis_] *= stretch;
  return points_.halve(range.first, range.last, box, stretched.widest_axis());
}

void Tiler::cut_tiles(Range range) {
  if (range.size() > tile_points_) {
    const std::uint32_t middle = split(range, slimness);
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

void Tiler::cut_leaves(Range range, Leaves& leaves) {
  if (range.size() <= leaf_points) return leaves.push_back({points_.numbers() + range.first, range.size()});
  const std::uint32_t middle = split(range, 1);
  cut_leaves({range.first, middle}, leaves);
  cut_leaves({middle, range.last}, leaves);
}

/// Makes a tile of the leaves, and empties their list.
void Tiler::emit(Leaves& leaves) {
  std::vector<TilePacker::Values> payload;
  const std::byte* first = records_.data() + layout_.payload_offset();
  for (const AnyColumn& column : layout_.payload)
    payload.push_back({std::exchange(first, first + column.bytes), record_bytes_});
  packer_.add({records_.data(), record_bytes_}, payload, leaves, makes_guests_);
  leaves.clear();
}

}  // namespace pointsweep
