#include "core/kd_tree/kd_splitter.h"

#include <algorithm>
#include <utility>

#include "core/base/hash.h"

namespace pointsweep {
namespace {

constexpr std::array<double Vec3::*, 3> coordinates{&Vec3::x, &Vec3::y, &Vec3::z};

}  // namespace

Box bounds_of(std::span<const Vec3> points) {
  Box box;
  for (const Vec3& point : points) box.add(point);
  return box;
}

/// Returns where the high points start. Every point is swapped, which is cheaper than a branch that
/// cannot be predicted.
template <class IsLow>
std::size_t KdSplitter::partition(std::size_t first, std::size_t last, IsLow is_low) const {
  Vec3* const positions = positions_.data();
  std::uint64_t* const ids = ids_.data();
  std::size_t boundary = first;
  for (std::size_t i = first; i < last; ++i) {
    const bool low = is_low(positions[i], ids[i]);
    std::swap(positions[i], positions[boundary]);
    std::swap(ids[i], ids[boundary]);
    boundary += static_cast<std::size_t>(low);
  }
  return boundary;
}

KdCell KdSplitter::root() const {
  const auto finite = [](const Vec3& p, std::uint64_t = 0) { return is_finite(p); };
  const auto sound =
      static_cast<std::size_t>(std::ranges::find_if_not(positions_, finite) - positions_.begin());
  const std::size_t count = partition(sound, positions_.size(), finite);
  const Box bounds = bounds_of(positions_.first(count));
  return {0, count, bounds, bounds, 0};
}

std::size_t KdSplitter::axis_of(const KdCell& cell) const {
  if (rule_ == SplitRule::cyclic_median) return cell.depth % 3;
  return (rule_ == SplitRule::longest_side ? cell.region : cell.bounds).widest_axis();
}

/// No point lies between the middle and the point closest to it, so both give the same halves.
std::size_t KdSplitter::cut_at_middle(const KdCell& cell, std::size_t axis) const {
  const double above_lowest = std::nextafter(cell.bounds.lo[axis], infinity);
  const double middle = std::clamp(cell.bounds.center()[axis], above_lowest, cell.bounds.hi[axis]);
  return partition(cell.first, cell.last, [middle, along = coordinates[axis]](const Vec3& p, std::uint64_t) {
    return p.*along < middle;
  });
}

/// Randomised selection by (coordinate, id), with the median of three as the pivot.
std::size_t KdSplitter::cut_at_median(const KdCell& cell, std::size_t axis) const {
  using Key = std::pair<double, std::uint64_t>;
  const auto along = coordinates[axis];
  const std::size_t median = cell.first + cell.size() / 2;
  std::uint64_t random = cell.first;
  for (std::size_t first = cell.first, last = cell.last; first < median;) {
    const auto draw = [&] {
      const std::size_t at = first + scramble(random++) % (last - first);
      return Key{positions_[at].*along, ids_[at]};
    };
    const std::array<Key, 3> drawn{draw(), draw(), draw()};
    const Key pivot = std::clamp(drawn[0], std::min(drawn[1], drawn[2]), std::max(drawn[1], drawn[2]));
    const std::size_t boundary = partition(first, last, [=](const Vec3& p, std::uint64_t id) {
      return p.*along == pivot.first ? id < pivot.second : p.*along < pivot.first;
    });
    (boundary <= median ? first : last) = boundary;
  }
  return median;
}

std::array<KdCell, 2> KdSplitter::split(const KdCell& cell) const {
  const std::size_t axis = axis_of(cell);
  const bool at_middle = rule_ == SplitRule::closest_to_middle && cell.depth < free_depth &&
                         cell.bounds.lo[axis] < cell.bounds.hi[axis];
  const std::size_t cut = at_middle ? cut_at_middle(cell, axis) : cut_at_median(cell, axis);
  const auto half = [&](std::size_t first, std::size_t last) {
    return KdCell{first, last, bounds_of(positions_.subspan(first, last - first)), cell.region,
                  cell.depth + 1};
  };
  KdCell low = half(cell.first, cut);
  KdCell high = half(cut, cell.last);
  low.region.hi[axis] = high.region.lo[axis] = high.bounds.lo[axis];
  return {low, high};
}

}  // namespace pointsweep
