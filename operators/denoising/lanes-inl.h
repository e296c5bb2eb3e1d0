// A point's neighbours in vector lanes. Compiled once for each Highway target, so the guard toggles.
#if defined(POINTSWEEP_DENOISING_LANES_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef POINTSWEEP_DENOISING_LANES_INL_H
#undef POINTSWEEP_DENOISING_LANES_INL_H
#else
#define POINTSWEEP_DENOISING_LANES_INL_H
#endif

#include <hwy/highway.h>

#include <algorithm>
#include <array>
#include <numbers>
#include <span>

#include "operators/denoising/kernels.h"

HWY_BEFORE_NAMESPACE();
namespace pointsweep::HWY_NAMESPACE::neighbor_lanes {

namespace hn = hwy::HWY_NAMESPACE;
using D = hn::CappedTag<float, 16>;
using V = hn::Vec<D>;
inline constexpr D d;
inline constexpr std::size_t lanes = hn::MaxLanes(d);

/// A vector and one more number in each lane.
struct Quad {
  V x, y, z, w;
};

HWY_INLINE V all(float value) {
  return hn::Set(d, value);
}

HWY_INLINE Quad all(const Vec3f& v) {
  return {all(v.x), all(v.y), all(v.z), all(0)};
}

HWY_INLINE V dot(const Quad& a, const Quad& b) {
  return hn::MulAdd(a.z, b.z, hn::MulAdd(a.y, b.y, a.x * b.x));
}

/// `sum` plus `factor` times the vector of `v`, and plus `w`.
HWY_INLINE Quad add_scaled(const Quad& sum, const Quad& v, V factor, V w) {
  return {hn::MulAdd(v.x, factor, sum.x), hn::MulAdd(v.y, factor, sum.y), hn::MulAdd(v.z, factor, sum.z),
          sum.w + w};
}

/// 2^x for x <= 0, to about 3e-6. It stops falling at 2^-60, which keeps subnormals out of the sums.
HWY_INLINE V power_of_two(V x) {
  constexpr float bias = 0x1.8p23F + 127;
  const V bounded = hn::Max(x, all(-60));
  const V shifted = bounded + all(bias);
  const V rest = (bounded - (shifted - all(bias))) * all(std::numbers::ln2_v<float>);
  V sum = all(1.0F / 120);
  for (const float factorial : {24.0F, 6.0F, 2.0F, 1.0F, 1.0F})
    sum = hn::MulAdd(sum, rest, all(1 / factorial));
  return sum * hn::BitCast(d, hn::ShiftLeft<23>(hn::BitCast(hn::RebindToSigned<D>(), shifted)));
}

#if HWY_TARGET == HWY_SCALAR

template <std::size_t step = 1>
HWY_INLINE Quad load_surfels(const Surfel* surfels, const std::uint32_t* list) {
  const Surfel& surfel = surfels[*list];
  return {all(surfel.normal.x), all(surfel.normal.y), all(surfel.normal.z), all(surfel.size)};
}

class Centers {
 public:
  Centers(const Vec3* positions, const std::uint32_t* points) : center_(positions[*points]) {}
  Centers(const Vec3* positions, std::uint32_t point) : center_(positions[point]) {}

  template <std::size_t step = 1>
  HWY_INLINE Quad offsets(const Vec3* positions, const std::uint32_t* list) const {
    return all(narrow(positions[*list] - center_));
  }

 private:
  Vec3 center_;
};

HWY_INLINE std::array<float, 4> sums_of_lanes(const Quad& q) {
  return {hn::GetLane(q.x), hn::GetLane(q.y), hn::GetLane(q.z), hn::GetLane(q.w)};
}

#else

/// Transposes the 4 x 4 matrix in each 128-bit block.
HWY_INLINE Quad transposed(const Quad& q) {
  const V xz_low = hn::InterleaveLower(d, q.x, q.z);
  const V xz_high = hn::InterleaveUpper(d, q.x, q.z);
  const V yw_low = hn::InterleaveLower(d, q.y, q.w);
  const V yw_high = hn::InterleaveUpper(d, q.y, q.w);
  return {hn::InterleaveLower(d, xz_low, yw_low), hn::InterleaveUpper(d, xz_low, yw_low),
          hn::InterleaveLower(d, xz_high, yw_high), hn::InterleaveUpper(d, xz_high, yw_high)};
}

/// The first four numbers of the records `list[0]`, `list[step]`, ..., side by side. Whole records and a
/// transposition beat gather instructions.
template <std::size_t step, class Tag, class Record>
HWY_INLINE hn::Vec<Tag> side_by_side(Tag tag, const Record* records, const std::uint32_t* list) {
  if constexpr (hn::MaxLanes(Tag()) == 4) {
    return hn::LoadU(tag, reinterpret_cast<const hn::TFromD<Tag>*>(records + *list));
  } else {
    const hn::Half<Tag> half;
    return hn::Combine(tag, side_by_side<step>(half, records, list + step * hn::MaxLanes(half) / 4),
                       side_by_side<step>(half, records, list));
  }
}

/// The surfels of `list[0]`, `list[step]`, ...
template <std::size_t step = 1>
HWY_INLINE Quad load_surfels(const Surfel* surfels, const std::uint32_t* list) {
  return transposed({side_by_side<4 * step>(d, surfels, list),
                     side_by_side<4 * step>(d, surfels, list + step),
                     side_by_side<4 * step>(d, surfels, list + 2 * step),
                     side_by_side<4 * step>(d, surfels, list + 3 * step)});
}

/// The places from which the lanes take their offsets, kept in the order in which positions are loaded.
class Centers {
 public:
  /// A point for each lane.
  HWY_INLINE Centers(const Vec3* positions, const std::uint32_t* points) {
    for (std::size_t row = 0; row < 4; ++row) rows_[row] = load_row<4>(wide, positions, points + row);
  }
  /// One point for all.
  HWY_INLINE Centers(const Vec3* positions, std::uint32_t point) {
    rows_[0] = rows_[1] = rows_[2] = rows_[3] = load_row<0>(wide, positions, &point);
  }

  /// To `list[0]`, `list[step]`, ... The fourth number is meaningless.
  template <std::size_t step = 1>
  HWY_INLINE Quad offsets(const Vec3* positions, const std::uint32_t* list) const {
    return transposed({offset_row<step>(positions, list, 0), offset_row<step>(positions, list, 1),
                       offset_row<step>(positions, list, 2), offset_row<step>(positions, list, 3)});
  }

 private:
  using Wide = hn::Repartition<double, D>;
  static constexpr Wide wide{};

  /// Positions, each followed by a meaningless number, that fill one vector of floats.
  struct Row {
    hn::Vec<Wide> lower, upper;
  };

  template <std::size_t step, class Tag>
  static HWY_INLINE Row load_row(Tag tag, const Vec3* positions, const std::uint32_t* list) {
    if constexpr (hn::MaxLanes(Tag()) == 2) {
      return {hn::LoadU(tag, &positions[*list].x), hn::LoadU(tag, &positions[*list].z)};
    } else {
      return {side_by_side<step>(tag, positions, list),
              side_by_side<step>(tag, positions, list + step * lanes / 8)};
    }
  }

  template <std::size_t step>
  HWY_INLINE V offset_row(const Vec3* positions, const std::uint32_t* list, std::size_t row) const {
    const hn::Half<D> half;
    const Row to = load_row<4 * step>(wide, positions, list + row * step);
    return hn::Combine(d, hn::DemoteTo(half, to.upper - rows_[row].upper),
                       hn::DemoteTo(half, to.lower - rows_[row].lower));
  }

  Row rows_[4];
};

template <class Tag>
HWY_INLINE std::array<float, 4> sum_of_blocks(Tag tag, hn::Vec<Tag> v) {
  if constexpr (hn::MaxLanes(Tag()) == 4) {
    std::array<float, 4> sums;
    hn::StoreU(v, tag, sums.data());
    return sums;
  } else {
    const hn::Half<Tag> half;
    return sum_of_blocks(half, hn::LowerHalf(half, v) + hn::UpperHalf(half, v));
  }
}

HWY_INLINE std::array<float, 4> sums_of_lanes(const Quad& q) {
  const Quad t = transposed(q);
  return sum_of_blocks(d, (t.x + t.y) + (t.z + t.w));
}

#endif

/// Walks through a point's neighbours, a vector at a time. The point itself pads the last vector.
class Neighbors {
 public:
  HWY_INLINE Neighbors(std::span<const std::uint32_t> list, std::uint32_t point)
      : next_(list.data()), end_(list.data() + list.size()), point_(point) {}
  HWY_INLINE Neighbors(const Batch& batch, std::uint32_t point) : Neighbors(batch.neighbors(point), point) {}

  HWY_INLINE bool advance(std::array<std::uint32_t, lanes>& padded) {
    count_ = std::min(lanes, static_cast<std::size_t>(end_ - next_));
    if (count_ == 0) return false;
    list_ = next_;
    next_ += count_;
    if (HWY_UNLIKELY(count_ < lanes)) {
      for (std::size_t lane = 0; lane < lanes; ++lane) padded[lane] = lane < count_ ? list_[lane] : point_;
      list_ = padded.data();
    }
    return true;
  }

  HWY_INLINE Quad offsets(const Vec3* positions, V scale) const {
    const Quad q = Centers(positions, point_).offsets(positions, list_);
    return {q.x * scale, q.y * scale, q.z * scale, all(0)};
  }
  HWY_INLINE Quad surfels(const Surfel* surfels) const { return load_surfels(surfels, list_); }
  HWY_INLINE V without_padding(V v) const { return hn::IfThenElseZero(hn::FirstN(d, count_), v); }

 private:
  const std::uint32_t* next_;
  const std::uint32_t* end_;
  const std::uint32_t* list_ = nullptr;
  std::size_t count_ = 0;
  std::uint32_t point_;
};

/// The c of exp(-x² / 2 width²) = 2^(c x²).
HWY_INLINE V falloff(double width) {
  return all(static_cast<float>(std::max(-1e30, -std::numbers::log2e / (2 * width * width))));
}

}  // namespace pointsweep::HWY_NAMESPACE::neighbor_lanes
HWY_AFTER_NAMESPACE();

#endif
