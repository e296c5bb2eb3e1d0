#include "core/base/plane_fit.h"

#include <numbers>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/base/plane_fit.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace pointsweep::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;
using D = hn::CappedTag<double, 8>;
using V = hn::Vec<D>;
constexpr D d;
constexpr std::size_t lanes = hn::MaxLanes(d);
/// Points fitted in one turn. Each stage is a loop over them, so its long chains of dependent
/// operations overlap with those of the next vector.
constexpr std::size_t group = 32;
constexpr std::size_t rows_held = 64;

struct Triple {
  V x, y, z;
};

struct Symmetric {
  V xx, xy, xz, yy, yz, zz;
};

HWY_INLINE V all(double value) {
  return hn::Set(d, value);
}

HWY_INLINE V dot(const Triple& a, const Triple& b) {
  return hn::MulAdd(a.z, b.z, hn::MulAdd(a.y, b.y, a.x * b.x));
}

// Not fused, so that exact planes give exact zeros.
HWY_INLINE Triple cross(const Triple& a, const Triple& b) {
  return {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}

HWY_INLINE Triple scaled(const Triple& a, V s) {
  return {a.x * s, a.y * s, a.z * s};
}

HWY_INLINE Triple unit(const Triple& a) {
  return scaled(a, all(1) / hn::Sqrt(dot(a, a)));
}

HWY_INLINE Triple choose(hn::Mask<D> first, const Triple& a, const Triple& b) {
  return {hn::IfThenElse(first, a.x, b.x), hn::IfThenElse(first, a.y, b.y), hn::IfThenElse(first, a.z, b.z)};
}

HWY_INLINE Triple times(const Symmetric& m, const Triple& v) {
  return {dot({m.xx, m.xy, m.xz}, v), dot({m.xy, m.yy, m.yz}, v), dot({m.xz, m.yz, m.zz}, v)};
}

/// exp(-x) for 0 <= x < 700, to about 1e-9.
HWY_INLINE V exp_of_minus(V x) {
  const hn::RebindToSigned<D> di;
  const V shifted = hn::MulAdd(x, all(-std::numbers::log2e), all(0x1.8p52 + 1023));
  const V rest = hn::NegMulAdd(shifted - all(0x1.8p52 + 1023), all(std::numbers::ln2), hn::Neg(x));
  V sum = all(1.0 / 40320);
  for (const double factorial : {5040.0, 720.0, 120.0, 24.0, 6.0, 2.0, 1.0, 1.0})
    sum = hn::MulAdd(sum, rest, all(1 / factorial));
  return sum * hn::BitCast(d, hn::ShiftLeft<52>(hn::BitCast(di, shifted)));
}

/// The neighbours of one vector of points, as offsets from them, a row for each rank. A lane past the
/// end of its list holds zeros.
class Offsets {
 public:
  Offsets(const Batch& batch, const Vec3* positions, std::uint32_t first, std::size_t count)
      : positions_(positions) {
    alignas(64) std::array<double, lanes> lengths;
    shortest_ = ~std::size_t{0};
    for (std::size_t lane = 0; lane < lanes; ++lane) {
      points_[lane] = first + static_cast<std::uint32_t>(std::min(lane, count - 1));
      lists_[lane] = batch.neighbors(points_[lane]);
      lengths[lane] = static_cast<double>(lists_[lane].size());
      rows_ = std::max(rows_, lists_[lane].size());
      shortest_ = std::min(shortest_, lists_[lane].size());
    }
    lengths_ = hn::Load(d, lengths.data());
    centers_ = transposed([&](std::size_t lane) { return points_[lane]; });
  }

  std::size_t rows() const { return rows_; }
  V lengths() const { return lengths_; }

  HWY_INLINE Triple load(std::size_t row) {
    const Triple offset = fetch(row);
    if (row < rows_held) held_[row] = offset;
    return offset;
  }

  HWY_INLINE Triple reload(std::size_t row) const {
    return HWY_LIKELY(row < rows_held) ? held_[row] : fetch(row);
  }

 private:
  HWY_INLINE Triple fetch(std::size_t row) const {
    const Triple p = HWY_LIKELY(row < shortest_)
                         ? transposed([&](std::size_t lane) { return lists_[lane][row]; })
                         : transposed([&](std::size_t lane) {
                             return row < lists_[lane].size() ? lists_[lane][row] : points_[lane];
                           });
    return {p.x - centers_.x, p.y - centers_.y, p.z - centers_.z};
  }

  /// Loads pairs of coordinates and interleaves them, which beats gather instructions.
  template <class PointOf>
  HWY_INLINE Triple transposed(PointOf point_of) const {
    std::array<const double*, lanes> from;
    for (std::size_t lane = 0; lane < lanes; ++lane) from[lane] = &positions_[point_of(lane)].x;
#if HWY_TARGET == HWY_SCALAR
    return {all(from[0][0]), all(from[0][1]), all(from[0][2])};
#else
    const V even_xy = pairs(d, from.data(), 0);
    const V odd_xy = pairs(d, from.data() + 1, 0);
    return {hn::InterleaveLower(d, even_xy, odd_xy), hn::InterleaveUpper(d, even_xy, odd_xy),
            hn::InterleaveUpper(d, pairs(d, from.data(), 1), pairs(d, from.data() + 1, 1))};
#endif
  }

#if HWY_TARGET != HWY_SCALAR
  /// Two doubles from every second pointer.
  template <class Tag>
  static HWY_INLINE hn::Vec<Tag> pairs(Tag tag, const double* const* from, std::size_t offset) {
    if constexpr (hn::MaxLanes(Tag()) == 2) {
      return hn::LoadU(tag, from[0] + offset);
    } else {
      const hn::Half<Tag> half;
      return hn::Combine(tag, pairs(half, from + hn::MaxLanes(half), offset), pairs(half, from, offset));
    }
  }
#endif

  Triple centers_;
  V lengths_;
  Triple held_[rows_held];
  const Vec3* positions_;
  std::array<std::uint32_t, lanes> points_;
  std::array<std::span<const std::uint32_t>, lanes> lists_;
  std::size_t rows_ = 0;
  std::size_t shortest_;
};

struct Moments {
  Symmetric shape;  // The covariance, scaled to a trace of 1.
  V trace;
  Triple mean;
  V squared_radius;
};

/// The Gaussian is as wide as the spacing of the neighbours, or of `most_counted` if there are more.
template <FitWeight weighting>
HWY_INLINE Moments moments_of(Offsets& offsets, V most_counted) {
  const V zero = hn::Zero(d);
  Triple sum{zero, zero, zero};
  V squared_radius = zero;
  for (std::size_t row = 0; row < offsets.rows(); ++row) {
    const Triple p = offsets.load(row);
    sum = {sum.x + p.x, sum.y + p.y, sum.z + p.z};
    squared_radius = hn::Max(squared_radius, dot(p, p));
  }
  const Triple mean = scaled(sum, all(1) / (offsets.lengths() + all(1)));
  const V falloff = hn::Min(offsets.lengths(), most_counted) / (all(2 * std::numbers::pi) * squared_radius);

  Symmetric m{zero, zero, zero, zero, zero, zero};
  V total = zero;
  V rank = all(-1);
  // Row -1 is the point itself.
  for (std::size_t row = 0; row <= offsets.rows(); ++row, rank += all(1)) {
    const Triple p = row == 0 ? Triple{zero, zero, zero} : offsets.reload(row - 1);
    const Triple q{p.x - mean.x, p.y - mean.y, p.z - mean.z};
    V weight = all(1);
    if constexpr (weighting == FitWeight::gaussian)
      weight = exp_of_minus(hn::Min(dot(q, q) * falloff, all(600)));
    weight = hn::IfThenElseZero(hn::Lt(rank, offsets.lengths()), weight);
    const Triple w = scaled(q, weight);
    m = {hn::MulAdd(w.x, q.x, m.xx), hn::MulAdd(w.x, q.y, m.xy), hn::MulAdd(w.x, q.z, m.xz),
         hn::MulAdd(w.y, q.y, m.yy), hn::MulAdd(w.y, q.z, m.yz), hn::MulAdd(w.z, q.z, m.zz)};
    total += weight;
  }
  const V trace = m.xx + m.yy + m.zz;
  const V s = all(1) / trace;
  return {{m.xx * s, m.xy * s, m.xz * s, m.yy * s, m.yz * s, m.zz * s}, trace / total, mean, squared_radius};
}

/// The eigenvalue that stands furthest from the other two, and so is well conditioned.
struct Outer {
  V value;
  hn::Mask<D> is_largest;
};

// With B = m - I/3 and p² = tr(B²)/6, the eigenvalues are 1/3 + p t for the roots of t³ - 3t = det(B)/p³.
// The outer root's size lies in [sqrt(3), 2], where Newton's method needs three steps from a parabola.
HWY_INLINE Outer outer_eigenvalue(const Symmetric& m) {
  const V third = all(1.0 / 3);
  const Triple diagonal{m.xx - third, m.yy - third, m.zz - third};
  const Triple off{m.xy, m.xz, m.yz};
  const V squared_p = hn::MulAdd(dot(off, off), third, dot(diagonal, diagonal) * all(1.0 / 6));
  const V p = hn::Sqrt(squared_p);
  const V det = dot({diagonal.x, m.xy, m.xz}, cross({m.xy, diagonal.y, m.yz}, {m.xz, m.yz, diagonal.z}));
  const V c = hn::Min(hn::Abs(det) / hn::Max(squared_p * p, all(1e-300)), all(2));
  V t = hn::MulAdd(hn::MulAdd(c, all(-0.01334), all(0.16066)), c, all(std::numbers::sqrt3));
  for (int step = 0; step < 3; ++step) t = hn::MulAdd(t * t, t + t, c) / hn::MulAdd(t * t, all(3), all(-3));
  const auto is_largest = hn::Gt(det, hn::Zero(d));
  return {hn::MulAdd(hn::IfThenElse(is_largest, p, hn::Neg(p)), t, third), is_largest};
}

/// The longest cross product of two rows of m - value I; any axis if m is a multiple of I.
HWY_INLINE Triple eigenvector(const Symmetric& m, V value) {
  const Triple rows[3] = {{m.xx - value, m.xy, m.xz}, {m.xy, m.yy - value, m.yz}, {m.xz, m.yz, m.zz - value}};
  Triple best{hn::Zero(d), hn::Zero(d), all(1e-100)};
  for (std::size_t i = 0; i < 3; ++i) {
    const Triple product = cross(rows[i], rows[(i + 1) % 3]);
    best = choose(hn::Gt(dot(product, product), dot(best, best)), product, best);
  }
  return unit(best);
}

struct Spectrum {
  Triple normal;
  Triple values;  // Rising.
};

/// Completes the solution from the 2 x 2 problem in the plane across the outer eigenvector.
HWY_INLINE Spectrum spectrum_of(const Symmetric& m, const Triple& outer, hn::Mask<D> is_largest) {
  const V zero = hn::Zero(d);
  const Triple u = unit(choose(hn::Gt(hn::Abs(outer.x), hn::Abs(outer.y)), {hn::Neg(outer.z), zero, outer.x},
                               {zero, outer.z, hn::Neg(outer.y)}));
  const Triple v = cross(outer, u);
  const Triple mu = times(m, u);
  const V uu = dot(u, mu);
  const V uv = dot(v, mu);
  const V vv = dot(v, times(m, v));
  const V half_gap = (uu - vv) * all(0.5);
  const V root = hn::Sqrt(hn::MulAdd(half_gap, half_gap, uv * uv));
  const V low = hn::MulAdd(uu + vv, all(0.5), hn::Neg(root));
  const V high = hn::MulAdd(uu + vv, all(0.5), root);
  const V long_side = hn::Abs(half_gap) + root + all(1e-100);
  const auto v_is_lower = hn::Gt(half_gap, zero);
  const V along_u = hn::IfThenElse(v_is_lower, hn::Neg(uv), long_side);
  const V along_v = hn::IfThenElse(v_is_lower, long_side, hn::Neg(uv));
  const Triple lowest{hn::MulAdd(u.x, along_u, v.x * along_v), hn::MulAdd(u.y, along_u, v.y * along_v),
                      hn::MulAdd(u.z, along_u, v.z * along_v)};
  const V value = dot(outer, times(m, outer));
  return {choose(is_largest, unit(lowest), outer),
          choose(is_largest, {low, high, value}, {value, low, high})};
}

HWY_INLINE void store_fits(const Moments& moments, const Spectrum& spectrum, std::span<PlaneFit> fits) {
  const auto is_plane = hn::Gt(spectrum.values.y, spectrum.values.z * all(collinear_below));
  const Triple values = scaled(spectrum.values, moments.trace);
  const auto defined = [&](V v) { return hn::IfThenElseZero(is_plane, v) + hn::Zero(d); };  // Never -0.
  const auto positive = [&](V v) { return hn::IfThenElseZero(hn::Gt(v, hn::Zero(d)), v); };
  const V columns[] = {defined(spectrum.normal.x),
                       defined(spectrum.normal.y),
                       defined(spectrum.normal.z),
                       positive(values.x),
                       positive(values.y),
                       positive(values.z),
                       moments.mean.x,
                       moments.mean.y,
                       moments.mean.z,
                       moments.squared_radius};
  alignas(64) double c[std::size(columns)][lanes];
  for (std::size_t i = 0; i < std::size(columns); ++i) hn::Store(columns[i], d, c[i]);
  for (std::size_t i = 0; i < fits.size(); ++i) {
    fits[i] = {
        {c[0][i], c[1][i], c[2][i]}, {c[3][i], c[4][i], c[5][i]}, {c[6][i], c[7][i], c[8][i]}, c[9][i]};
  }
}

void fit_group(const Batch& batch, const Vec3* positions, FitWeight weight, std::uint32_t first,
               std::span<PlaneFit> fits) {
  const std::size_t vectors = (fits.size() + lanes - 1) / lanes;
  const auto fits_of = [&](std::size_t v) {
    return fits.subspan(v * lanes, std::min(lanes, fits.size() - v * lanes));
  };
  const V most_counted = all(weight == FitWeight::narrow ? infinity : 16);
  Moments moments[group / lanes];
  Outer outers[group / lanes];
  Triple axes[group / lanes];
  Spectrum spectra[group / lanes];
  for (std::size_t v = 0; v < vectors; ++v) {
    Offsets offsets(batch, positions, first + static_cast<std::uint32_t>(v * lanes), fits_of(v).size());
    moments[v] = weight == FitWeight::uniform ? moments_of<FitWeight::uniform>(offsets, most_counted)
                                              : moments_of<FitWeight::gaussian>(offsets, most_counted);
  }
  for (std::size_t v = 0; v < vectors; ++v) outers[v] = outer_eigenvalue(moments[v].shape);
  for (std::size_t v = 0; v < vectors; ++v) axes[v] = eigenvector(moments[v].shape, outers[v].value);
  for (std::size_t v = 0; v < vectors; ++v)
    spectra[v] = spectrum_of(moments[v].shape, axes[v], outers[v].is_largest);
  for (std::size_t v = 0; v < vectors; ++v) store_fits(moments[v], spectra[v], fits_of(v));
}

}  // namespace

void fit_on_target(const Batch& batch, const Vec3* positions, FitWeight weight, std::uint32_t first,
                   std::span<PlaneFit> fits) {
  for (std::size_t at = 0; at < fits.size(); at += group) {
    fit_group(batch, positions, weight, first + static_cast<std::uint32_t>(at),
              fits.subspan(at, std::min(group, fits.size() - at)));
  }
}

}  // namespace pointsweep::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace pointsweep {

HWY_EXPORT(fit_on_target);

void fit_planes(const Batch& batch, const Vec3* positions, FitWeight weight, std::uint32_t first,
                std::span<PlaneFit> fits) {
  HWY_DYNAMIC_DISPATCH(fit_on_target)(batch, positions, weight, first, fits);
}

}  // namespace pointsweep
#endif
