// `RbfSurface` for many points at once, one in each vector lane. Lanes never mix, so a point's result does
// not depend on its company.
#include "operators/resampling/thinning/deviations.h"

#include <algorithm>
#include <array>
#include <limits>
#include <numeric>
#include <vector>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "operators/resampling/thinning/deviations.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace pointsweep::thinning::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;
using D = hn::CappedTag<float, 16>;
using V = hn::Vec<D>;
constexpr D d;
constexpr std::size_t lanes = hn::MaxLanes(d);
constexpr float endless = std::numeric_limits<float>::infinity();
/// The weights of squared errors in a pool, and of the squared distance to the plane as a floor under each.
/// Both are measured: with less, the mean error is above that of whole test sets, and with more the worst one
/// is.
constexpr float pooled_weight = 0.7F;
constexpr float pooled_plane_weight = 0.35F;

/// A vector in memory.
struct alignas(lanes * sizeof(float)) Stored {
  std::array<float, lanes> lane;

  HWY_INLINE V get() const { return hn::Load(d, lane.data()); }
  HWY_INLINE void set(V value) { hn::Store(value, d, lane.data()); }
};

struct Triple {
  V x, y, z;
};

struct StoredTriple {
  Stored x, y, z;

  HWY_INLINE Triple get() const { return {x.get(), y.get(), z.get()}; }
  HWY_INLINE void set(const Triple& value) {
    x.set(value.x);
    y.set(value.y);
    z.set(value.z);
  }
  HWY_INLINE void set(std::size_t lane, const Vec3f& value) {
    x.lane[lane] = value.x;
    y.lane[lane] = value.y;
    z.lane[lane] = value.z;
  }
};

HWY_INLINE V all(float value) {
  return hn::Set(d, value);
}

HWY_INLINE V inner(const Triple& a, const Triple& b) {
  return hn::MulAdd(a.z, b.z, hn::MulAdd(a.y, b.y, a.x * b.x));
}

HWY_INLINE Triple minus(const Triple& a, const Triple& b) {
  return {a.x - b.x, a.y - b.y, a.z - b.z};
}

HWY_INLINE Triple times(const Triple& a, V factor) {
  return {a.x * factor, a.y * factor, a.z * factor};
}

/// Wendland's C² function, of squared distances in units of the support.
HWY_INLINE V wendland(V squared) {
  const V r = hn::Min(hn::Sqrt(squared), all(1));
  const V rest = (all(1) - r) * (all(1) - r);
  return rest * rest * hn::MulAdd(r, all(4), all(1));
}

/// An axis of a covariance matrix on its way to being an eigenvector.
struct Axis {
  Triple direction;
  V spread;
  V coupling;  ///< Between the other two axes.
};

/// The Jacobi rotation that uncouples `p` and `q`.
HWY_INLINE void uncouple(Axis& p, Axis& q, Axis& third) {
  // What is negligible becomes 0 before it can become subnormal.
  const V coupling = hn::IfThenElseZero(hn::Gt(hn::Abs(third.coupling), all(1e-9F)), third.coupling);
  const V half = (q.spread - p.spread) * all(0.5F);
  const V length = hn::Sqrt(hn::MulAdd(half, half, hn::MulAdd(coupling, coupling, all(1e-24F))));
  const V tangent = coupling / (half + hn::CopySign(length, half));
  const V cosine = all(1) / hn::Sqrt(hn::MulAdd(tangent, tangent, all(1)));
  const V sine = tangent * cosine;
  const auto turn = [&](V& a, V& b) HWY_ATTR {
    const V turned = hn::NegMulAdd(sine, b, cosine * a);
    b = hn::MulAdd(sine, a, cosine * b);
    a = turned;
  };
  p.spread = hn::NegMulAdd(tangent, coupling, p.spread);
  q.spread = hn::MulAdd(tangent, coupling, q.spread);
  third.coupling = all(0);
  turn(q.coupling, p.coupling);
  turn(p.direction.x, q.direction.x);
  turn(p.direction.y, q.direction.y);
  turn(p.direction.z, q.direction.z);
}

HWY_INLINE void put_wider_first(Axis& a, Axis& b) {
  const auto swaps = hn::Lt(a.spread, b.spread);
  const auto order = [&](V& first, V& second) HWY_ATTR {
    const V wider = hn::IfThenElse(swaps, second, first);
    second = hn::IfThenElse(swaps, first, second);
    first = wider;
  };
  order(a.spread, b.spread);
  order(a.direction.x, b.direction.x);
  order(a.direction.y, b.direction.y);
  order(a.direction.z, b.direction.z);
}

struct Deviations {
  V error, gap;

  HWY_INLINE std::array<Deviation, lanes> by_lane() const {
    Stored errors;
    Stored gaps;
    errors.set(error);
    gaps.set(gap);
    std::array<Deviation, lanes> result;
    for (std::size_t lane = 0; lane < lanes; ++lane) result[lane] = {errors.lane[lane], gaps.lane[lane]};
    return result;
  }
};

/// The surfaces through the neighbours of up to `lanes` points. Lengths in their frames are in units of the
/// kernel's support.
class Surfaces {
 public:
  /// Fits those of the leading points that have equally many neighbours, and returns their number.
  std::size_t fit(const Batch& batch, std::span<const std::uint32_t> points) {
    const std::size_t fitted = gather(batch, points);
    find_frame();
    fill_matrix();
    solve();
    return fitted;
  }

  /// Of an offset in each lane, from the surface whose values `pick` brings to that lane.
  template <class Pick>
  HWY_INLINE Deviations deviations(const Triple& offset, const Pick& pick, float plane_weight = 0) const {
    const auto pick_triple = [&](const StoredTriple& t) HWY_ATTR {
      return Triple{pick(t.x), pick(t.y), pick(t.z)};
    };
    const Triple centered = minus(offset, pick_triple(mean_));
    const Triple p{inner(centered, pick_triple(axes_[0])), inner(centered, pick_triple(axes_[1])),
                   inner(centered, pick_triple(axes_[2]))};
    V above = p.z;
    V nearest = all(endless);
    for (std::size_t j = 0; j < sites_.size(); ++j) {
      const Triple step = minus(pick_triple(sites_[j]), p);
      const V squared = hn::MulAdd(step.y, step.y, step.x * step.x);
      nearest = hn::Min(nearest, hn::MulAdd(step.z, step.z, squared));
      above = hn::NegMulAdd(wendland(squared), pick(weights_[j]), above);
    }
    const V beyond =
        hn::Max(all(0), hn::Sqrt(hn::MulAdd(p.y, p.y, p.x * p.x)) - all(1 / RbfSurface::support));
    const V unit = pick(unit_);
    const V error = hn::Sqrt(hn::Max(above * above, p.z * p.z * all(plane_weight)) + beyond * beyond) * unit +
                    pick(penalty_);
    // Offsets beyond a float's range leave NaN, which fails each comparison.
    V gap = hn::Sqrt(nearest) * unit;
    gap = hn::IfThenElse(hn::Lt(gap, all(endless)), gap, all(endless));
    return {hn::IfThenElse(hn::Lt(error, gap), error, gap), gap};
  }

  /// Of an offset in each lane, from that lane's surface.
  HWY_INLINE Deviations deviations(const Triple& offset, float plane_weight = 0) const {
    return deviations(
        offset, [](const Stored& values) HWY_ATTR { return values.get(); }, plane_weight);
  }

 private:
  std::size_t gather(const Batch& batch, std::span<const std::uint32_t> points) {
    const Vec3* positions = batch.in(anchor_column);
    const std::size_t count = batch.neighbors(points[0]).size();
    sites_.resize(count);
    weights_.resize(count);
    matrix_.resize(count * (count + 1) / 2);
    std::size_t lane = 0;
    for (; lane < std::min(lanes, points.size()); ++lane) {
      const auto neighbors = batch.neighbors(points[lane]);
      if (neighbors.size() != count) break;
      const Vec3 origin = positions[points[lane]];
      StoredTriple* sites = sites_.data();
      for (std::size_t j = 0; j < count; ++j) sites[j].set(lane, narrow(positions[neighbors[j]] - origin));
    }
    return lane;
  }

  /// Brings the sites into their frame.
  void find_frame() {
    Triple mean{all(0), all(0), all(0)};
    V largest = all(1e-36F);
    for (const StoredTriple& site : sites_) {
      const Triple s = site.get();
      mean = {mean.x + s.x, mean.y + s.y, mean.z + s.z};
      largest = hn::Max(hn::Max(largest, hn::Abs(s.x)), hn::Max(hn::Abs(s.y), hn::Abs(s.z)));
    }
    mean = times(mean, all(1 / static_cast<float>(sites_.size())));
    const V shrink = all(1) / largest;  // Keeps the squares within a float's range.
    V farthest = all(1e-12F);
    Axis a{{all(1), all(0), all(0)}, all(0), all(0)};
    Axis b{{all(0), all(1), all(0)}, all(0), all(0)};
    Axis c{{all(0), all(0), all(1)}, all(0), all(0)};
    for (const StoredTriple& site : sites_) {
      const Triple s = times(minus(site.get(), mean), shrink);
      farthest = hn::Max(farthest, inner(s, s));
      a.spread = hn::MulAdd(s.x, s.x, a.spread);
      b.spread = hn::MulAdd(s.y, s.y, b.spread);
      c.spread = hn::MulAdd(s.z, s.z, c.spread);
      a.coupling = hn::MulAdd(s.y, s.z, a.coupling);
      b.coupling = hn::MulAdd(s.x, s.z, b.coupling);
      c.coupling = hn::MulAdd(s.x, s.y, c.coupling);
    }
    const V per_area = all(1) / farthest;
    for (Axis* axis : {&a, &b, &c}) {
      axis->spread = axis->spread * per_area;
      axis->coupling = axis->coupling * per_area;
    }
    for (int sweep = 0; sweep < 3; ++sweep) {
      uncouple(a, b, c);
      uncouple(a, c, b);
      uncouple(b, c, a);
    }
    put_wider_first(a, b);
    put_wider_first(b, c);
    put_wider_first(a, b);
    const auto has_plane = hn::And(hn::Lt(c.spread, b.spread * all(RbfSurface::flatness)),
                                   hn::Gt(b.spread, a.spread * all(RbfSurface::rounding)));
    penalty_.set(hn::IfThenZeroElse(has_plane, all(endless)));

    const V unit = hn::Sqrt(farthest) * largest * all(RbfSurface::support);
    const V per_unit = all(1) / unit;
    const Triple u = times(a.direction, per_unit);
    const Triple v = times(b.direction, per_unit);
    const Triple normal = times(c.direction, per_unit);
    for (StoredTriple& site : sites_) {
      const Triple s = minus(site.get(), mean);
      site.set({inner(s, u), inner(s, v), inner(s, normal)});
    }
    mean_.set(mean);
    axes_[0].set(u);
    axes_[1].set(v);
    axes_[2].set(normal);
    unit_.set(unit);
  }

  /// The lower triangle, row by row.
  Stored* row(std::size_t i) { return matrix_.data() + i * (i + 1) / 2; }

  void fill_matrix() {
    const StoredTriple* sites = sites_.data();
    V slack = all(0);
    for (std::size_t i = 0, count = sites_.size(); i < count; ++i) {
      const Triple site = sites[i].get();
      Stored* entries = row(i);
      for (std::size_t j = 0; j < i; ++j) {
        const Triple step = minus(sites[j].get(), site);
        const V squared = hn::MulAdd(step.y, step.y, step.x * step.x);
        slack = hn::Min(slack, hn::NegMulAdd(step.z * step.z, all(1 / RbfSurface::steepest), squared));
        entries[j].set(wendland(squared));
      }
    }
    penalty_.set(hn::IfThenElse(hn::Lt(slack, all(0)), all(endless), penalty_.get()));
  }

  /// Solves (A + λI) weights = heights as L D Lᵀ, a column at a time. The diagonal gets the inverse of D.
  void solve() {
    const std::size_t count = sites_.size();
    Stored* weights = weights_.data();
    std::array<Stored, RbfSurface::max_sites> scaled;
    for (std::size_t j = 0; j < count; ++j) {
      Stored* entries = row(j);
      V pivot = all(1 + RbfSurface::smoothing);
      V height = sites_[j].z.get();
      for (std::size_t p = 0; p < j; ++p) {
        const V factor = entries[p].get() * row(p)[p].get();
        scaled[p].set(factor);
        pivot = hn::NegMulAdd(factor, entries[p].get(), pivot);
        height = hn::NegMulAdd(factor, weights[p].get(), height);
      }
      entries[j].set(all(1) / pivot);
      weights[j].set(height);
      for (std::size_t i = j + 1; i < count; ++i) {
        entries += i;
        V entry = entries[j].get();
        for (std::size_t p = 0; p < j; ++p) entry = hn::NegMulAdd(entries[p].get(), scaled[p].get(), entry);
        entries[j].set(entry);
      }
    }
    for (std::size_t j = count; j-- > 0;) {
      const Stored* entries = row(j);
      const V weight = weights[j].get() * entries[j].get();
      weights[j].set(weight);
      for (std::size_t p = 0; p < j; ++p)
        weights[p].set(hn::NegMulAdd(entries[p].get(), weight, weights[p].get()));
    }
  }

  std::vector<StoredTriple> sites_;
  std::vector<Stored> weights_;
  std::vector<Stored> matrix_;
  StoredTriple mean_{};
  std::array<StoredTriple, 3> axes_{};
  Stored unit_{};
  Stored penalty_{};  // Infinite where there is no surface, else 0.
};

/// Collects the test points of a group until they fill a vector, however they are shared among its surfaces.
class TestQueue {
 public:
  explicit TestQueue(const Surfaces& surfaces) : surfaces_(surfaces) {}

  HWY_INLINE void add(std::size_t surface, const Vec3f& offset, Deviation& worst) {
    offsets_.set(count_, offset);
    owners_[count_] = static_cast<std::int32_t>(surface);
    worst_[count_] = &worst;
    if (++count_ == lanes) flush();
  }

  void flush() {
    if (count_ == 0) return;
    const auto owners = hn::SetTableIndices(d, owners_.data());
    const auto pick = [&](const Stored& values)
                          HWY_ATTR { return hn::TableLookupLanes(values.get(), owners); };
    const auto found = surfaces_.deviations(offsets_.get(), pick).by_lane();
    for (std::size_t lane = 0; lane < count_; ++lane) worst_[lane]->add(found[lane]);
    count_ = 0;
  }

 private:
  StoredTriple offsets_{};
  const Surfaces& surfaces_;
  std::array<std::int32_t, lanes> owners_{};
  std::array<Deviation*, lanes> worst_{};
  std::size_t count_ = 0;
};

/// Of the points whose surfaces are fitted, and of their witnesses, which lie in rows of `places`.
Deviations pool_group(const Surfaces& surfaces, std::size_t points, const Witness* witnesses,
                      std::size_t places) {
  const Deviations own = surfaces.deviations({all(0), all(0), all(0)}, pooled_plane_weight);
  V squares = own.error * own.error;
  V gap = own.gap;
  StoredTriple offsets{};
  Stored lengths{};
  for (std::size_t place = 0; place < places; ++place) {
    for (std::size_t lane = 0; lane < points; ++lane) {
      const Witness witness = witnesses[lane * places + place];
      offsets.set(lane, witness.offset());
      lengths.lane[lane] = witness.length();
    }
    const auto exists = hn::Gt(lengths.get(), all(0));
    if (hn::AllFalse(d, exists)) break;
    const Deviations found = surfaces.deviations(offsets.get(), pooled_plane_weight);
    squares = squares + hn::IfThenElseZero(exists, found.error * found.error);
    gap = hn::Max(gap, hn::IfThenElseZero(exists, found.gap));
  }
  return {hn::Sqrt(squares * all(pooled_weight)), gap};
}

}  // namespace

void worst_on_target(const Batch& batch, const TestSets& tests, std::span<Deviation> worst) {
  Surfaces surfaces;
  TestQueue queue(surfaces);
  for (TestReader reader(tests, batch); !reader.ahead().empty(); queue.flush()) {
    const std::size_t fitted = surfaces.fit(batch, reader.ahead());
    const auto own = surfaces.deviations({all(0), all(0), all(0)}).by_lane();
    for (std::size_t lane = 0; lane < fitted && reader.next(); ++lane) {
      Deviation& result = worst[reader.point() - batch.first()];
      result = own[lane];
      reader.for_each([&](const TestPoint& test) HWY_ATTR { queue.add(lane, test.offset, result); });
    }
  }
}

void pooled_on_target(const Batch& batch, const Witnesses& witnesses, std::span<Deviation> pooled) {
  Surfaces surfaces;
  std::array<std::uint32_t, lanes> points{};
  for (std::uint32_t first = batch.first(); first < batch.last();) {
    std::iota(points.begin(), points.end(), first);
    const std::size_t fitted =
        surfaces.fit(batch, {points.data(), std::min<std::size_t>(lanes, batch.last() - first)});
    const Witness* rows = witnesses.in(batch) + first * witnesses.places();
    std::copy_n(pool_group(surfaces, fitted, rows, witnesses.places()).by_lane().begin(), fitted,
                &pooled[first - batch.first()]);
    first += static_cast<std::uint32_t>(fitted);
  }
}

}  // namespace pointsweep::thinning::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace pointsweep::thinning {

HWY_EXPORT(worst_on_target);
HWY_EXPORT(pooled_on_target);

void worst_deviations(const Batch& batch, const TestSets& tests, std::span<Deviation> worst) {
  HWY_DYNAMIC_DISPATCH(worst_on_target)(batch, tests, worst);
}

void pooled_deviations(const Batch& batch, const Witnesses& witnesses, std::span<Deviation> pooled) {
  HWY_DYNAMIC_DISPATCH(pooled_on_target)(batch, witnesses, pooled);
}

}  // namespace pointsweep::thinning
#endif
