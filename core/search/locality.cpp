#include "core/search/locality.h"

namespace pointsweep {
namespace {

/// More tiles than this around one mean a stray or a pile, which a search per point serves better.
constexpr std::size_t most_tiles = 128;

Locality::Floats make_floats(Charge charge) {
  return {Buffer<float>(charge), Buffer<float>(charge), Buffer<float>(charge)};
}

}  // namespace

Locality::Locality(const TileSource& source, Charge charge)
    : source_(source),
      own_leaves_(charge),
      halo_(charge),
      positions_(charge),
      indices_(charge),
      coordinates_(make_floats(charge)),
      lows_(make_floats(charge)),
      highs_(make_floats(charge)),
      leaf_points_(charge),
      other_leaves_(charge),
      ranges_(charge) {}

void Locality::reset(std::uint32_t tile, std::size_t halo_limit) {
  const Tile& info = source_.directory()[tile];
  const auto count = static_cast<std::uint32_t>(info.count);
  tile_ = tile;
  size_ = 0;
  size_limit_ = count + halo_limit;
  is_guest_ = info.is_guest;
  origin_ = info.box.center();
  const double width = info.box.extent()[info.box.widest_axis()];
  scale_ = width > 1e-150 && width < 1e150 ? std::ldexp(1.0, -std::ilogb(width)) : 1;
  leaf_points_.clear();

  own_leaves_.resize(info.leaves);
  source_.read_leaves(tile, own_leaves_);
  if (!is_guest_) {
    for (const Leaf& leaf : own_leaves_) add_leaf(leaf, leaf.slots.first);
  }
  load(tile, std::array{SlotRange{0, count}}, count);
  focus_on(info.box);
}

void Locality::focus_on(const Box& box) {
  focus_ = box;
  size_ = static_cast<std::uint32_t>(source_.directory()[tile_].count);
  covered_ = -1;
  too_wide_ = infinity;
  halo_.clear();
  leaf_points_.resize(is_guest_ ? 0 : own_leaves_.size());
}

bool Locality::cover(double radius) {
  if (covers(radius)) return true;
  if (radius >= too_wide_) return false;
  std::array<std::uint32_t, most_tiles> near{};
  std::size_t near_count = 0;
  bool fits = source_.directory().for_each_near(focus_, radius * radius, [&](std::uint32_t tile) {
    if (tile != tile_ && source_.may_hold_neighbors(tile_, tile)) near[near_count++] = tile;
    return near_count < near.size();
  });

  const std::size_t old_leaves = leaf_points_.size();
  const std::size_t old_runs = halo_.size();
  const std::uint32_t old_size = size_;
  for (std::size_t i = 0; fits && i < near_count; ++i) fits = add_tile(near[i], radius * radius);
  if (fits) {
    covered_ = radius;
  } else {
    leaf_points_.resize(old_leaves);
    halo_.resize(old_runs);
    size_ = old_size;
    too_wide_ = radius * 0.75;
  }
  return fits;
}

bool Locality::add_tile(std::uint32_t tile, double squared_radius) {
  const double held = covered_ < 0 ? -1 : covered_ * covered_;
  other_leaves_.resize(source_.directory()[tile].leaves);
  source_.read_leaves(tile, other_leaves_);
  ranges_.clear();
  std::uint32_t count = 0;
  for (const Leaf& leaf : other_leaves_) {
    const double gap = squared_gap(leaf.box, focus_);
    if (gap > squared_radius || gap <= held) continue;
    add_leaf(leaf, size_ + count);
    count += leaf.slots.count;
    if (!ranges_.empty() && ranges_.back().first + ranges_.back().count == leaf.slots.first) {
      ranges_.back().count += leaf.slots.count;
    } else {
      ranges_.push_back(leaf.slots);
    }
  }
  if (size_ + count > size_limit_) return false;
  for (const SlotRange& range : ranges_) halo_.push_back({tile, range});
  load(tile, ranges_, count);
  return true;
}

void Locality::add_leaf(const Leaf& leaf, std::uint32_t first) {
  const std::size_t at = leaf_points_.size();
  leaf_points_.push_back({first, leaf.slots.count});
  const Vec3f lo = to_frame(leaf.box.lo);
  const Vec3f hi = to_frame(leaf.box.hi);
  for (std::size_t axis = 0; axis < 3; ++axis) {
    if (highs_[axis].size() <= at + vector_slack) {
      lows_[axis].resize(2 * (at + vector_slack), 0);
      highs_[axis].resize(2 * (at + vector_slack), 0);
    }
    lows_[axis][at] = lo[axis];
    highs_[axis][at] = hi[axis];
  }
}

void Locality::make_room(std::size_t points) {
  const std::size_t needed = size_ + points + 4 * vector_slack;
  if (needed <= positions_.size()) return;
  const std::size_t room = needed + needed / 2;
  positions_.resize(room);
  indices_.resize(room);
  for (Buffer<float>& values : coordinates_) values.resize(room, 0);
}

void Locality::load(std::uint32_t tile, std::span<const SlotRange> ranges, std::uint32_t count) {
  make_room(count);
  source_.read_points(tile, ranges, &positions_[size_], &indices_[size_]);
  for (const std::uint32_t end = size_ + count; size_ < end; ++size_) {
    const Vec3f p = to_frame(positions_[size_]);
    coordinates_[0][size_] = p.x;
    coordinates_[1][size_] = p.y;
    coordinates_[2][size_] = p.z;
  }
}

std::uint32_t Locality::add_point(std::uint32_t tile, std::uint32_t slot, const Vec3& position,
                                  std::uint64_t index) {
  make_room(1);
  halo_.push_back({tile, {slot, 1}});
  positions_[size_] = position;
  indices_[size_] = index;
  return size_++;
}

}  // namespace pointsweep
