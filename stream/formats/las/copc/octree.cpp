#include "stream/formats/las/copc/octree.h"

#include <algorithm>

namespace pointsweep::copc {
namespace {

constexpr const char* purpose = "the nodes of COPC";

LeadingKey key_of(const std::byte* point) {
  return load<LeadingKey>(point);
}

}  // namespace

Octree::Octree(const Cube& cube, RecordSorter& sorted, std::size_t point_bytes, std::size_t capacity,
               Runtime& runtime)
    : cube_(cube),
      sorted_(sorted),
      runtime_(runtime),
      point_bytes_(point_bytes),
      ring_(runtime.charge(purpose)),
      slots_(std::min<std::uint64_t>(capacity, sorted.size()) + 1),
      levels_(cube.last_level() + 1) {
  ring_.resize(slots_ * point_bytes);
  if (sorted.size() == 0) finished_.push_back({{}, std::make_unique<Spool>(runtime, point_bytes)});
}

std::optional<Node> Octree::next() {
  while (finished_.empty()) {
    if (unread_.empty() && !is_drained_) {
      unread_ = sorted_.next_block();
      is_drained_ = unread_.empty();
    }
    if (!is_drained_) {
      copy_short(waiting(waiting_++), unread_.data(), point_bytes_);
      unread_ = unread_.subspan(point_bytes_);
      if (waiting_ == slots_) advance();
    } else if (waiting_ != 0) {
      advance();
    } else if (leaf_ >= 0) {
      close_below(-1);
    } else {
      return std::nullopt;
    }
  }
  Node node = std::move(finished_.front());
  finished_.pop_front();
  return node;
}

std::byte* Octree::waiting(std::size_t number) {
  const std::size_t slot = first_ + number;
  return &ring_[(slot < slots_ ? slot : slot - slots_) * point_bytes_];
}

void Octree::advance() {
  const std::byte* point = waiting(0);
  const LeadingKey key = key_of(point);
  const int shared = leaf_ < 0 ? -1 : Cube::shared_level(key, last_key_);
  if (leaf_ < 0 || shared < leaf_) {
    close_below(shared);
    // This is the first point of the nodes that it opens, so those that also hold the last waiting one are
    // too full.
    const int too_full = waiting_ == slots_ ? Cube::shared_level(key, key_of(waiting(slots_ - 1))) : -1;
    const int leaf = std::min(std::max(too_full, shared) + 1, cube_.last_level());
    while (leaf_ < leaf) open(++leaf_, point);
  }
  last_key_ = key;
  offer(leaf_ - 1, point);
  first_ = first_ + 1 < slots_ ? first_ + 1 : 0;
  --waiting_;
}

void Octree::open(int level, const std::byte* point) {
  Level& own = levels_[level];
  own.node = {{level}, std::make_unique<Spool>(runtime_, point_bytes_, BlobStore::Use::brief)};
  const Cube::Place place = cube_.place_of(point + sizeof(LeadingKey));
  for (std::size_t axis = 0; axis < 3; ++axis) {
    own.node.key.place[axis] = static_cast<std::int32_t>(place[axis] >> (Cube::depth - level));
  }
  own.writer.emplace(*own.node.points, runtime_.charge(purpose), 7 * BlobStore::page_bytes);
}

void Octree::close_below(int level) {
  for (; leaf_ > level; --leaf_) {
    promote(leaf_);
    Level& own = levels_[leaf_];
    own.writer->flush();
    own.writer.reset();
    finished_.push_back(std::move(own.node));
  }
}

void Octree::offer(int level, const std::byte* point) {
  if (level < 0) return keep(0, point);
  std::vector<std::byte>& best = levels_[level].best;
  if (best.empty() || Cube::shared_level(key_of(point), key_of(best.data())) < level + Cube::cell_levels) {
    promote(level);
    best.assign(point, point + point_bytes_);
  } else if (off_center(level, point) < off_center(level, best.data())) {
    keep(level + 1, best.data());
    copy_short(best.data(), point, point_bytes_);
  } else {
    keep(level + 1, point);
  }
}

void Octree::promote(int level) {
  std::vector<std::byte>& best = levels_[level].best;
  if (!best.empty()) offer(level - 1, best.data());
  best.clear();
}

void Octree::keep(int level, const std::byte* point) {
  copy_short(levels_[level].writer->next(), point, point_bytes_);
}

std::int64_t Octree::off_center(int level, const std::byte* point) const {
  const std::int64_t width = std::int64_t{1} << (Cube::depth - level - Cube::cell_levels);
  std::int64_t sum = 0;
  for (const std::int64_t place : cube_.place_of(point + sizeof(LeadingKey))) {
    const std::int64_t twice = 2 * (place & (width - 1)) + 1 - width;
    sum += twice * twice;
  }
  return sum;
}

}  // namespace pointsweep::copc
