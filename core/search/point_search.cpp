#include "core/search/point_search.h"

#include <algorithm>

namespace pointsweep {
namespace {

constexpr std::size_t recent_tiles = 4;

bool nearer(const PointSearch::Found& a, const PointSearch::Found& b) {
  return a.squared_distance != b.squared_distance ? a.squared_distance < b.squared_distance
                                                  : a.index < b.index;
}

}  // namespace

PointSearch::PointSearch(const TileSource& source, const Locality& locality, Charge charge)
    : source_(source),
      locality_(locality),
      found_(charge),
      recent_(recent_tiles, {~std::uint32_t{0}, Buffer<Leaf>(charge)}),
      prospects_(charge),
      positions_(charge),
      indices_(charge) {}

std::span<const PointSearch::Found> PointSearch::nearest(const Vec3& point, std::size_t count,
                                                         double squared_radius) {
  point_ = point;
  count_ = count;
  bound_ = {squared_radius, ~std::uint64_t{0}};
  if (found_.size() >= count) {  // The last query was probably close by, and its answers bound this one's.
    double farthest = 0;
    for (const Found& found : std::span(found_).first(count))
      farthest = std::max(farthest, squared_distance(found.position, point));
    bound_.first = std::min(bound_.first, farthest);
  }
  found_.clear();
  visit(source_.directory().root());
  std::ranges::sort(found_, nearer);
  return found_;
}

PointSearch::Key PointSearch::key_of(const Box& box, std::uint64_t least_index) const {
  return {squared_gap(box, {point_, point_}), least_index};
}

void PointSearch::visit(TileDirectory::Node node) {
  const TileDirectory& directory = source_.directory();
  if (node.is_tile()) return visit_tile(directory.tile_at(node.lo));
  const auto keyed = [&](TileDirectory::Node child) {
    return std::pair{key_of(directory.summary(child).box, directory.summary(child).least_index), child};
  };
  auto first = keyed(node.left());
  auto second = keyed(node.right());
  if (second.first < first.first) std::swap(first, second);
  if (first.first < bound_) visit(first.second);
  if (second.first < bound_) visit(second.second);
}

std::span<const Leaf> PointSearch::leaves_of(std::uint32_t tile) {
  if (tile == locality_.tile()) return locality_.own_leaves();
  const auto slot = std::ranges::find(recent_.begin(), recent_.end() - 1, tile, &RecentLeaves::tile);
  if (slot->tile != tile) {
    slot->leaves.resize(source_.directory()[tile].leaves);
    source_.read_leaves(tile, slot->leaves);
    slot->tile = tile;
  }
  std::rotate(recent_.begin(), slot, slot + 1);
  return recent_.front().leaves;
}

void PointSearch::visit_tile(std::uint32_t tile) {
  if (source_.directory()[tile].is_guest || !source_.may_hold_neighbors(locality_.tile(), tile)) return;
  prospects_.clear();
  for (const Leaf& leaf : leaves_of(tile)) {
    const Key key = key_of(leaf.box, leaf.least_index);
    if (key < bound_) prospects_.push_back({key, leaf.slots});
  }
  const auto later = [](const Prospect& a, const Prospect& b) { return b.key < a.key; };
  std::ranges::make_heap(prospects_, later);
  while (!prospects_.empty() && prospects_.front().key < bound_) {
    visit_leaf(tile, prospects_.front().slots);
    std::ranges::pop_heap(prospects_, later);
    prospects_.pop_back();
  }
}

void PointSearch::visit_leaf(std::uint32_t tile, SlotRange slots) {
  const bool is_own = tile == locality_.tile();
  if (!is_own) {
    positions_.resize(slots.count);
    indices_.resize(slots.count);
    source_.read_points(tile, {&slots, 1}, positions_.data(), indices_.data());
  }
  const Vec3* positions = is_own ? locality_.positions() + slots.first : positions_.data();
  const std::uint64_t* indices = is_own ? locality_.indices() + slots.first : indices_.data();
  distances_ += slots.count;
  for (std::uint32_t i = 0; i < slots.count; ++i) {
    const Key key{squared_distance(positions[i], point_), indices[i]};
    if (!(key < bound_)) continue;
    if (found_.size() == count_) {
      std::ranges::pop_heap(found_, nearer);
      found_.pop_back();
    }
    found_.push_back({key.first, key.second, tile, slots.first + i, positions[i]});
    std::ranges::push_heap(found_, nearer);
    if (found_.size() == count_) bound_ = {found_.front().squared_distance, found_.front().index};
  }
}

}  // namespace pointsweep
