// A point in each vector lane. Compiled once for each Highway target, so the guard toggles.
#if defined(POINTSWEEP_BASE_POINT_LANES_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef POINTSWEEP_BASE_POINT_LANES_INL_H
#undef POINTSWEEP_BASE_POINT_LANES_INL_H
#else
#define POINTSWEEP_BASE_POINT_LANES_INL_H
#endif

#include <hwy/highway.h>

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

#include "core/base/short_lists.h"

HWY_BEFORE_NAMESPACE();
namespace pointsweep::HWY_NAMESPACE::point_lanes {

namespace hn = hwy::HWY_NAMESPACE;

/// The lists of `count` points, copied a page of ranks at a time to where a constant stride leads from one
/// list to the next. A point itself pads its list.
template <std::size_t count>
class ListPages {
 public:
  static constexpr std::size_t stride = 16;

  /// The last of `lists` fills the remaining lanes.
  HWY_INLINE ListPages(const Batch& batch, std::span<const ShortList> lists) {
    for (std::size_t lane = 0; lane < count; ++lane) {
      const ShortList& list = lists[std::min(lane, lists.size() - 1)];
      points_[lane] = list.point;
      entries_[lane] = batch.neighbors(list.point).data();
      lengths_[lane] = static_cast<std::int32_t>(list.length);
      rows_ = std::max<std::size_t>(rows_, list.length);
    }
  }

  std::size_t rows() const { return rows_; }
  const std::uint32_t* points() const { return points_.data(); }
  const std::int32_t* lengths() const { return lengths_.data(); }

  /// The first list's entry of that rank. Ask for the ranks in order, from 0 or another multiple of `stride`.
  HWY_INLINE const std::uint32_t* row(std::size_t rank) {
    if (rank % stride == 0) turn_to(rank);
    return &page_[rank % stride];
  }

 private:
  HWY_INLINE void turn_to(std::size_t first) {
    for (std::size_t lane = 0; lane < count; ++lane) {
      const std::int32_t done = std::min(lengths_[lane], static_cast<std::int32_t>(first));
      const std::int32_t left = lengths_[lane] - done;
      const std::uint32_t* from = entries_[lane] + done;
      std::uint32_t* to = &page_[lane * stride];
#if HWY_MEM_OPS_MIGHT_FAULT
      for (std::int32_t at = 0; at < std::int32_t{stride}; ++at)
        to[at] = at < left ? from[at] : points_[lane];
#else
      const hn::CappedTag<std::uint32_t, stride> du;
      const hn::RebindToSigned<decltype(du)> di;
      for (std::size_t at = 0; at < stride; at += hn::Lanes(du)) {
        const auto is_listed =
            hn::RebindMask(du, hn::Lt(hn::Iota(di, 0), hn::Set(di, left - static_cast<std::int32_t>(at))));
        const auto entries = hn::MaskedLoad(is_listed, du, from + at);
        hn::Store(hn::IfThenElse(is_listed, entries, hn::Set(du, points_[lane])), du, to + at);
      }
#endif
    }
  }

  alignas(64) std::array<std::uint32_t, count * stride> page_;
  std::array<const std::uint32_t*, count> entries_;
  std::array<std::uint32_t, count> points_;
  std::array<std::int32_t, count> lengths_;
  std::size_t rows_ = 0;
};

namespace doubles {

using D = hn::CappedTag<double, 8>;
using V = hn::Vec<D>;
inline constexpr D d;
inline constexpr std::size_t lanes = hn::MaxLanes(d);

struct Triple {
  V x, y, z;
};

HWY_INLINE V all(double value) {
  return hn::Set(d, value);
}

#if HWY_TARGET != HWY_SCALAR
/// So many numbers from `offset` on of the positions `points[0]`, `points[step]`, ..., side by side.
template <std::size_t numbers, std::size_t step, class Tag>
HWY_INLINE hn::Vec<Tag> side_by_side(Tag tag, const Vec3* positions, const std::uint32_t* points,
                                     std::size_t offset) {
  if constexpr (hn::MaxLanes(Tag()) == numbers) {
    return hn::LoadU(tag, &positions[*points].x + offset);
  } else {
    const hn::Half<Tag> half;
    const std::uint32_t* upper = points + step * hn::MaxLanes(half) / numbers;
    return hn::Combine(tag, side_by_side<numbers, step>(half, positions, upper, offset),
                       side_by_side<numbers, step>(half, positions, points, offset));
  }
}
#endif

/// The positions of `points[0]`, `points[step]`, ... Plain loads and a transposition beat gather
/// instructions.
template <std::size_t step>
HWY_INLINE Triple positions_of(const Vec3* positions, const std::uint32_t* points) {
#if HWY_TARGET == HWY_SCALAR
  const Vec3& p = positions[*points];
  return {all(p.x), all(p.y), all(p.z)};
#elif HWY_MAX_BYTES >= 64 && HWY_ARCH_X86
  const auto two = [&](std::size_t lane)
                       HWY_ATTR { return side_by_side<4, step>(d, positions, points + lane * step, 0); };
  const V rows[] = {two(0), two(2), two(4), two(6)};
  const V lower_xz = hn::ConcatEven(d, rows[1], rows[0]);
  const V upper_xz = hn::ConcatEven(d, rows[3], rows[2]);
  return {hn::ConcatEven(d, upper_xz, lower_xz),
          hn::ConcatEven(d, hn::ConcatOdd(d, rows[3], rows[2]), hn::ConcatOdd(d, rows[1], rows[0])),
          hn::ConcatOdd(d, upper_xz, lower_xz)};
#else
  const auto pairs = [&](std::size_t lane, std::size_t offset) HWY_ATTR {
    return side_by_side<2, 2 * step>(d, positions, points + lane * step, offset);
  };
  const V even_xy = pairs(0, 0);
  const V odd_xy = pairs(1, 0);
  return {hn::InterleaveLower(d, even_xy, odd_xy), hn::InterleaveUpper(d, even_xy, odd_xy),
          hn::InterleaveUpper(d, pairs(0, 1), pairs(1, 1))};
#endif
}

/// The neighbours of one vector of points, as offsets from them, a row for each rank. A lane past the
/// end of its list holds zeros.
class NeighborRows {
 public:
  HWY_INLINE NeighborRows(const Batch& batch, const Vec3* positions, std::span<const ShortList> lists)
      : pages_(batch, lists), centers_(positions_of<1>(positions, pages_.points())), positions_(positions) {}

  std::size_t rows() const { return pages_.rows(); }
  HWY_INLINE V lengths() const {
    return hn::PromoteTo(d, hn::LoadU(hn::Rebind<std::int32_t, D>(), pages_.lengths()));
  }

  /// Ask in the order that `ListPages::row` wants.
  HWY_INLINE Triple fetch(std::size_t row) {
    const Triple p = positions_of<ListPages<lanes>::stride>(positions_, pages_.row(row));
    return {p.x - centers_.x, p.y - centers_.y, p.z - centers_.z};
  }

 private:
  ListPages<lanes> pages_;
  Triple centers_;
  const Vec3* positions_;
};

}  // namespace doubles
}  // namespace pointsweep::HWY_NAMESPACE::point_lanes
HWY_AFTER_NAMESPACE();

#endif
