#include "core/search/locality.h"

#include <algorithm>
#include <cmath>

namespace pointsweep {
namespace {

/// More tiles than this around one mean a stray or a pile, which a search per point serves better.
constexpr std::size_t most_tiles = 128;
/// Groups of the halo's leaves that count as overgrown. There is room for twice as many.
constexpr std::uint32_t many_groups = 256;

}  // namespace

Locality::Locality(const TileSource& source, Charge charge)
    : source_(source),
      own_leaves_(charge),
      halo_(charge),
      positions_(charge),
      indices_(charge),
      coordinates_{Buffer<float>(charge), Buffer<float>(charge), Buffer<float>(charge)},
      near_tiles_(charge),
      closed_tiles_(charge),
      leaf_boxes_(charge),
      group_boxes_(charge),
      leaf_points_(charge),
      leaf_homes_(charge),
      other_leaves_(charge),
      ranges_(charge) {}

void Locality::reset(std::uint32_t tile, std::size_t halo_limit) {
  const Tile& info = source_.directory()[tile];
  tile_ = tile;
  size_ = 0;
  own_size_ = static_cast<std::uint32_t>(info.count);
  halo_limit_ = halo_limit;
  is_guest_ = info.is_guest;
  origin_ = info.box.center();
  const double width = info.box.extent()[info.box.widest_axis()];
  scale_ = width > 1e-150 && width < 1e150 ? std::ldexp(1.0, -std::ilogb(width)) : 1;
  leaf_boxes_.truncate(0);
  group_boxes_.truncate(0);

  own_leaves_.resize(info.leaves);
  source_.read_leaves(tile, own_leaves_);
  if (!is_guest_) list_leaves(tile, own_leaves_);
  own_groups_ = leaf_boxes_.groups();
  read(tile, std::array{SlotRange{0, own_size_}}, own_size_);
  focus_on(info.box);
}

void Locality::focus_on(const Box& box) {
  focus_ = box;
  size_ = own_size_;
  covered_ = -1;
  too_wide_ = infinity;
  halo_.clear();
  near_tiles_.clear();
  closed_tiles_.truncate(0);
  leaf_boxes_.truncate(own_groups_ * BoxList::group_size);
  group_boxes_.truncate(own_groups_);
}

bool Locality::is_overgrown() const {
  return size_ - own_size_ > halo_limit_ || leaf_boxes_.groups() - own_groups_ > many_groups;
}

bool Locality::cover(double radius) {
  if (covers(radius)) return true;
  if (radius >= too_wide_) return false;
  const TileDirectory& directory = source_.directory();
  const std::size_t known = near_tiles_.size();
  const double held = covered_ < 0 ? -1 : covered_ * covered_;
  const bool fits = directory.for_each_near(focus_, radius * radius, [&](std::uint32_t tile) {
    if (tile != tile_ && squared_gap(directory[tile].box, focus_) > held &&
        source_.may_hold_neighbors(tile_, tile))
      near_tiles_.push_back({tile, -1});
    return near_tiles_.size() < most_tiles;
  });
  if (!fits) {
    near_tiles_.resize(known);
    too_wide_ = radius * 0.75;
    return false;
  }
  covered_ = radius;
  closed_tiles_.truncate(0);
  for (const NearTile& near : near_tiles_)
    closed_tiles_.add(to_frame(directory[near.tile].box.lo), to_frame(directory[near.tile].box.hi));
  for (std::uint32_t number = 0; number < near_tiles_.size(); ++number) {
    if (near_tiles_[number].listed == infinity) closed_tiles_.vacate(number);
  }
  return true;
}

bool Locality::open(std::uint32_t number) {
  NearTile& near = near_tiles_[number];
  const double squared_radius = covered_ * covered_;
  other_leaves_.resize(source_.directory()[near.tile].leaves);
  source_.read_leaves(near.tile, other_leaves_);
  std::size_t count = 0;
  double farthest = 0;
  for (const Leaf& leaf : other_leaves_) {
    const double gap = squared_gap(leaf.box, focus_);
    farthest = std::max(farthest, gap);
    other_leaves_[count] = leaf;
    count += gap <= squared_radius && gap > near.listed ? 1 : 0;
  }
  if (leaf_boxes_.groups() - own_groups_ + count / BoxList::group_size > 2 * many_groups) return false;
  list_leaves(near.tile, std::span(other_leaves_).first(count));
  near.listed = farthest <= squared_radius ? infinity : squared_radius;
  closed_tiles_.vacate(number);
  return true;
}

void Locality::list_leaves(std::uint32_t tile, std::span<const Leaf> leaves) {
  const std::size_t needed = leaf_boxes_.size() + leaves.size();
  if (leaf_points_.size() < needed) {
    leaf_points_.resize(needed + needed / 2);
    leaf_homes_.resize(needed + needed / 2);
  }
  for (const Leaf& leaf : leaves) {
    leaf_points_[leaf_boxes_.size()] = {tile == tile_ ? leaf.slots.first : absent, leaf.slots.count};
    leaf_homes_[leaf_boxes_.size()] = {tile, leaf.slots.first};
    leaf_boxes_.add(to_frame(leaf.box.lo), to_frame(leaf.box.hi));
  }
  leaf_boxes_.close_group();
  while (group_boxes_.size() < leaf_boxes_.groups())
    group_boxes_.add_around(leaf_boxes_.group(group_boxes_.size()));
}

bool Locality::load(std::span<const std::uint32_t> leaves) {
  std::size_t missing = 0;
  for (const std::uint32_t leaf : leaves)
    missing += leaf_points_[leaf].first == absent ? leaf_points_[leaf].count : 0;
  if (size_ - own_size_ + missing > halo_limit_ + halo_limit_ / 4) return false;

  std::uint32_t tile = 0;
  std::uint32_t count = 0;
  const auto read_ranges = [&] {
    for (const SlotRange& range : ranges_) halo_.push_back({tile, range});
    read(tile, ranges_, std::exchange(count, 0));
    ranges_.clear();
  };
  for (const std::uint32_t leaf : leaves) {
    SlotRange& points = leaf_points_[leaf];
    if (points.first != absent) continue;
    const LeafHome home = leaf_homes_[leaf];
    if (count > 0 && (home.tile != tile || home.slot < ranges_.back().first)) read_ranges();
    if (count > 0 && ranges_.back().first + ranges_.back().count == home.slot) {
      ranges_.back().count += points.count;
    } else {
      ranges_.push_back({home.slot, points.count});
    }
    tile = home.tile;
    points.first = size_ + std::exchange(count, count + points.count);
  }
  if (count > 0) read_ranges();
  return true;
}

void Locality::make_room(std::size_t points) {
  const std::size_t needed = size_ + points + 4 * vector_slack;
  if (needed <= positions_.size()) return;
  const std::size_t room = needed + needed / 2;
  positions_.resize(room);
  indices_.resize(room);
  for (Buffer<float>& values : coordinates_) values.resize(room, 0);
}

void Locality::read(std::uint32_t tile, std::span<const SlotRange> ranges, std::uint32_t count) {
  make_room(count);
  const Vec3* positions = &positions_[size_];
  source_.read_points(tile, ranges, &positions_[size_], &indices_[size_]);
  float* __restrict x = &coordinates_[0][size_];
  float* __restrict y = &coordinates_[1][size_];
  float* __restrict z = &coordinates_[2][size_];
  for (std::size_t i = 0; i < count; ++i) {
    const Vec3f p = to_frame(positions[i]);
    x[i] = p.x;
    y[i] = p.y;
    z[i] = p.z;
  }
  size_ += count;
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
