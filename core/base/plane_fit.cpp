#include "core/base/plane_fit.h"

#include <algorithm>
#include <array>
#include <numbers>

#include "core/base/short_lists.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/base/plane_fit.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "core/base/point_lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace pointsweep::HWY_NAMESPACE {
namespace {

using namespace point_lanes::doubles;
namespace hn = hwy::HWY_NAMESPACE;

/// Points fitted in one turn. Each stage is a loop over them, so its long chains of dependent
/// operations overlap with those of the next vector.
constexpr std::size_t group = 32;
constexpr std::size_t rows_held = 64;

struct Symmetric {
  V xx, xy, xz, yy, yz, zz;
};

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

struct Moments {
  Symmetric shape;  // The covariance, scaled to a trace of 1.
  V trace;
  Triple mean;
  V squared_radius;
};

HWY_INLINE Triple plus(const Triple& a, const Triple& b) {
  return {a.x + b.x, a.y + b.y, a.z + b.z};
}

/// m + a bᵀ, for parallel a and b.
HWY_INLINE Symmetric plus_product(const Symmetric& m, const Triple& a, const Triple& b) {
  return {hn::MulAdd(a.x, b.x, m.xx), hn::MulAdd(a.x, b.y, m.xy), hn::MulAdd(a.x, b.z, m.xz),
          hn::MulAdd(a.y, b.y, m.yy), hn::MulAdd(a.y, b.z, m.yz), hn::MulAdd(a.z, b.z, m.zz)};
}

HWY_INLINE Moments moments_from(const Symmetric& m, V weights, const Triple& mean, V squared_radius) {
  const V trace = m.xx + m.yy + m.zz;
  const V s = all(1) / trace;
  return {
      {m.xx * s, m.xy * s, m.xz * s, m.yy * s, m.yz * s, m.zz * s}, trace / weights, mean, squared_radius};
}

/// One reading is precise enough, since the offsets are from a point that is itself in the sums.
HWY_INLINE Moments uniform_moments(NeighborRows& offsets) {
  const V zero = hn::Zero(d);
  Triple sum{zero, zero, zero};
  Symmetric m{zero, zero, zero, zero, zero, zero};
  V squared_radius = zero;
  for (std::size_t row = 0; row < offsets.rows(); ++row) {
    const Triple p = offsets.fetch(row);
    sum = plus(sum, p);
    m = plus_product(m, p, p);
    squared_radius = hn::Max(squared_radius, dot(p, p));
  }
  const V count = offsets.lengths() + all(1);
  const Triple mean = scaled(sum, all(1) / count);
  return moments_from(plus_product(m, scaled(mean, all(-1)), sum), count, mean, squared_radius);
}

/// The Gaussian is as wide as the spacing of the neighbours, or of `most_counted` if there are more.
HWY_INLINE Moments gaussian_moments(NeighborRows& offsets, V most_counted) {
  const V zero = hn::Zero(d);
  const V lengths = offsets.lengths();
  Triple held[rows_held];
  Triple sum{zero, zero, zero};
  V squared_radius = zero;
  for (std::size_t row = 0; row < offsets.rows(); ++row) {
    const Triple p = offsets.fetch(row);
    if (row < rows_held) held[row] = p;
    sum = plus(sum, p);
    squared_radius = hn::Max(squared_radius, dot(p, p));
  }
  const Triple mean = scaled(sum, all(1) / (lengths + all(1)));
  const V falloff = hn::Min(lengths, most_counted) / (all(2 * std::numbers::pi) * squared_radius);
  const auto weight_at = [&](const Triple& q)
                             HWY_ATTR { return exp_of_minus(hn::Min(dot(q, q) * falloff, all(600))); };

  V total = weight_at(mean);  // Of the point itself.
  Symmetric m = plus_product({zero, zero, zero, zero, zero, zero}, scaled(mean, total), mean);
  V rank = zero;
  // The weights get a loop of their own, whose turns are short enough to overlap.
  V weights[rows_held];
  for (std::size_t first = 0; first < offsets.rows(); first += rows_held) {
    const std::size_t rows = std::min(rows_held, offsets.rows() - first);
    for (std::size_t row = 0; first > 0 && row < rows; ++row) held[row] = offsets.fetch(first + row);
    for (std::size_t row = 0; row < rows; ++row) {
      const Triple q{held[row].x - mean.x, held[row].y - mean.y, held[row].z - mean.z};
      held[row] = q;
      weights[row] = hn::Min(dot(q, q) * falloff, all(600));
    }
    for (std::size_t row = 0; row < rows; ++row) weights[row] = exp_of_minus(weights[row]);
    for (std::size_t row = 0; row < rows; ++row, rank += all(1)) {
      const V weight = hn::IfThenElseZero(hn::Lt(rank, lengths), weights[row]);
      m = plus_product(m, scaled(held[row], weight), held[row]);
      total += weight;
    }
  }
  return moments_from(m, total, mean, squared_radius);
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

void fit_group(const Batch& batch, const Vec3* positions, FitWeight weight, std::span<const ShortList> lists,
               PlaneFit* fits) {
  const std::size_t vectors = (lists.size() + lanes - 1) / lanes;
  const auto count_of = [&](std::size_t v) { return std::min(lanes, lists.size() - v * lanes); };
  const V most_counted = all(weight == FitWeight::narrow ? infinity : 16);
  Moments moments[group / lanes];
  Outer outers[group / lanes];
  Triple axes[group / lanes];
  Spectrum spectra[group / lanes];
  for (std::size_t v = 0; v < vectors; ++v) {
    NeighborRows offsets(batch, positions, lists.subspan(v * lanes, count_of(v)));
    moments[v] =
        weight == FitWeight::uniform ? uniform_moments(offsets) : gaussian_moments(offsets, most_counted);
  }
  for (std::size_t v = 0; v < vectors; ++v) outers[v] = outer_eigenvalue(moments[v].shape);
  for (std::size_t v = 0; v < vectors; ++v) axes[v] = eigenvector(moments[v].shape, outers[v].value);
  for (std::size_t v = 0; v < vectors; ++v)
    spectra[v] = spectrum_of(moments[v].shape, axes[v], outers[v].is_largest);
  for (std::size_t v = 0; v < vectors; ++v)
    store_fits(moments[v], spectra[v], {fits + v * lanes, count_of(v)});
}

}  // namespace

void fit_on_target(const Batch& batch, const Vec3* positions, FitWeight weight,
                   std::span<const ShortList> lists, PlaneFit* fits) {
  for (std::size_t at = 0; at < lists.size(); at += group)
    fit_group(batch, positions, weight, lists.subspan(at, std::min(group, lists.size() - at)), fits + at);
}

}  // namespace pointsweep::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace pointsweep {

HWY_EXPORT(fit_on_target);

void fit_short_lists(const Batch& batch, const Vec3* positions, FitWeight weight,
                     std::span<const ShortList> lists, PlaneFit* fits) {
  HWY_DYNAMIC_DISPATCH(fit_on_target)(batch, positions, weight, lists, fits);
}

void fit_planes(const Batch& batch, const Vec3* positions, FitWeight weight, std::uint32_t first,
                std::span<PlaneFit> fits) {
  std::array<ShortList, 128> lists;
  for (std::size_t done = 0; done < fits.size(); done += lists.size()) {
    const std::span some(lists.data(), std::min(lists.size(), fits.size() - done));
    for (ShortList& list : some) {
      list = {first, static_cast<std::uint32_t>(batch.neighbors(first).size())};
      ++first;
    }
    fit_short_lists(batch, positions, weight, some, &fits[done]);
  }
}

}  // namespace pointsweep
#endif
