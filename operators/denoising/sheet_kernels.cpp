#include "operators/denoising/sheet_kernels.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "operators/denoising/sheet_kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "operators/denoising/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace pointsweep::HWY_NAMESPACE {
namespace {

using namespace neighbor_lanes;

/// A point and its neighbours about their mean, in the frame of their plane and in radii. Zeros follow.
struct LocalPoints {
  static constexpr std::size_t capacity = most_sheet_neighbors + 1;

  HWY_INLINE LocalPoints(std::span<const std::uint32_t> neighbors, const Vec3* positions, std::uint32_t point,
                         const PlaneFit& plane, double radius)
      : count(neighbors.size() + 1) {
    const Frame frame(plane.normal);
    const Quad along_u = all(narrow(frame.u));
    const Quad along_v = all(narrow(frame.v));
    const Quad along_normal = all(narrow(frame.normal));
    const Quad mean = all(narrow(plane.mean / radius));
    const V scale = all(static_cast<float>(1 / radius));
    std::array<std::uint32_t, capacity + lanes> list;
    std::fill_n(std::ranges::copy(neighbors, list.begin()).out, lanes, point);
    for (std::size_t at = 0; at < count; at += lanes) {
      const Quad q = Centers(positions, point).offsets(positions, &list[at]);
      const Quad offset{hn::MulSub(q.x, scale, mean.x), hn::MulSub(q.y, scale, mean.y),
                        hn::MulSub(q.z, scale, mean.z), all(0)};
      hn::StoreU(within(at, dot(offset, along_u)), d, &u[at]);
      hn::StoreU(within(at, dot(offset, along_v)), d, &v[at]);
      hn::StoreU(within(at, dot(offset, along_normal)), d, &h[at]);
    }
  }

  HWY_INLINE V within(std::size_t at, V value) const {
    return hn::IfThenElseZero(hn::FirstN(d, std::min(lanes, count - at)), value);
  }

  std::size_t count;
  std::array<float, capacity> u, v, h;
};

/// The factors of 1, u, v, u², uv and v² in the height. In the plane's frame the height is uncorrelated
/// with the first three, so only the last three are solved for, less what the first three explain of them.
HWY_INLINE std::array<float, 6> quadric_of(const LocalPoints& points) {
  Quad second = all(Vec3f{});
  Quad third = second;
  Quad fourth = second;
  Quad heights = second;
  for (std::size_t at = 0; at < points.count; at += lanes) {
    const V u = hn::LoadU(d, &points.u[at]);
    const V v = hn::LoadU(d, &points.v[at]);
    const Quad terms{u * u, u * v, v * v, all(0)};
    second = add_scaled(second, terms, all(1), all(0));
    third = add_scaled(third, terms, u, terms.z * v);
    fourth = add_scaled(fourth, terms, terms.x, terms.y * terms.z);
    heights = add_scaled(heights, terms, hn::LoadU(d, &points.h[at]), terms.z * terms.z);
  }
  const auto s = sums_of_lanes(second);
  const auto t = sums_of_lanes(third);
  const auto f = sums_of_lanes(fourth);
  const auto h = sums_of_lanes(heights);

  const auto count = static_cast<double>(points.count);
  const double ridge = 1e-6 * count;  // Points over two lines determine no quadric.
  const Vec3 with_one{s[0], s[1], s[2]};
  const Vec3 with_u{t[0], t[1], t[2]};
  const Vec3 with_v{t[1], t[2], t[3]};
  const double uu = s[0] + ridge;
  const double vv = s[2] + ridge;
  const double inverse = 1 / (uu * vv - with_one.y * with_one.y);
  const Vec3 by_one = with_one * (1 / count);
  const Vec3 by_u = (with_u * vv - with_v * with_one.y) * inverse;
  const Vec3 by_v = (with_v * uu - with_u * with_one.y) * inverse;
  std::array<Vec3, 3> rows{
      {{f[0] + ridge, f[1], f[2]}, {f[1], f[2] + ridge, f[3]}, {f[2], f[3], h[3] + ridge}}};
  for (std::size_t i = 0; i < 3; ++i) rows[i] -= by_one * with_one[i] + by_u * with_u[i] + by_v * with_v[i];
  const Vec3 first_cofactors = cross(rows[1], rows[2]);
  const Vec3 x = (first_cofactors * double{h[0]} + cross(rows[2], rows[0]) * double{h[1]} +
                  cross(rows[0], rows[1]) * double{h[2]}) *
                 (1 / pointsweep::dot(rows[0], first_cofactors));
  const Vec3f linear =
      narrow({-pointsweep::dot(by_one, x), -pointsweep::dot(by_u, x), -pointsweep::dot(by_v, x)});
  const Vec3f square = narrow(x);
  return {linear.x, linear.y, linear.z, square.x, square.y, square.z};
}

HWY_INLINE Residuals residuals_of(const LocalPoints& points) {
  const auto c = quadric_of(points);
  Quad powers = all(Vec3f{});
  for (std::size_t at = 0; at < points.count; at += lanes) {
    const V u = hn::LoadU(d, &points.u[at]);
    const V v = hn::LoadU(d, &points.v[at]);
    const V by_u = hn::MulAdd(u, all(c[3]), hn::MulAdd(v, all(c[4]), all(c[1])));
    const V height = hn::MulAdd(u, by_u, hn::MulAdd(v, hn::MulAdd(v, all(c[5]), all(c[2])), all(c[0])));
    const V rest = points.within(at, hn::LoadU(d, &points.h[at]) - height);
    powers = add_scaled(powers, {all(1), rest, rest * rest, all(0)}, rest * rest, all(0));
  }
  const auto sums = sums_of_lanes(powers);
  const auto count = static_cast<double>(points.count);
  const double squares = sums[0] + 1e-12;
  const double bell = count * (sums[2] - double{sums[1]} * sums[1] / squares) / (squares * squares) - 1;
  if (!std::isfinite(bell)) return {};
  return {static_cast<float>(std::sqrt(squares / (count - 6))), static_cast<float>(std::max(0.0, bell)),
          static_cast<float>(std::abs(sums[1]) / squares * std::sqrt(count / squares))};
}

template <bool repels>
HWY_INLINE FlowSums sums_of(const Batch& batch, const Vec3* positions, const Surfel* surfels,
                            const FlowProbe& probe) {
  constexpr double distance_width = 2;
  const Surfel& own = surfels[probe.point];
  const Quad normal = all(own.normal);
  const Quad along_u = all(probe.u);
  const Quad along_v = all(probe.v);
  const V scale = all(1 / probe.radius);
  const V per_size = all(1 / own.size);
  const V by_height = falloff(probe.height);
  const V by_angle = falloff(probe.angle) * all(2);
  const V by_crowding = repels ? falloff(probe.crowding) : all(0);
  Quad first = all(Vec3f{});
  Quad second = first;
  Quad normals = first;
  Quad rest = first;
  std::array<std::uint32_t, lanes> padded;
  const auto list = batch.neighbors(probe.point).first(probe.neighbors);
  for (Neighbors neighbors(list, probe.point); neighbors.advance(padded);) {
    const Quad other = neighbors.surfels(surfels);
    const Quad anywhere = neighbors.offsets(positions, scale);
    const auto has_plane = hn::Gt(other.w, all(0));
    const Quad offset{hn::IfThenElseZero(has_plane, anywhere.x), hn::IfThenElseZero(has_plane, anywhere.y),
                      hn::IfThenElseZero(has_plane, anywhere.z), all(0)};
    const V cosine = dot(normal, other);
    const V side = hn::And(cosine, hn::SignBit(d));
    const Quad place{dot(offset, along_u), dot(offset, along_v),
                     (hn::Xor(dot(offset, other), side) + dot(offset, normal)) * all(0.5F), all(0)};
    const V in_plane = hn::MulAdd(place.x, place.x, place.y * place.y);
    const V for_height = place.z * place.z * by_height;
    const V turn = hn::Max(all(1) - hn::Abs(cosine), all(0));
    const V size = neighbors.without_padding(other.w * per_size);
    const V weight =
        size * size *
        power_of_two(hn::MulAdd(in_plane, falloff(distance_width), hn::MulAdd(turn, by_angle, for_height)));
    const V weighted_v = weight * place.y;
    first = add_scaled(first, place, weight, weight);
    second = add_scaled(second, place, weight * place.x, weighted_v * place.y);
    normals = add_scaled(normals, other, hn::Xor(weight, side), weighted_v * place.z);
    if constexpr (repels) {
      const V push = power_of_two(hn::MulAdd(dot(offset, offset), by_crowding, for_height)) /
                     hn::Sqrt(in_plane + all(1e-5F));
      rest = add_scaled(rest, place, push, all(0));
    }
  }
  const auto a = sums_of_lanes(first);
  const auto b = sums_of_lanes(second);
  const auto c = sums_of_lanes(normals);
  const auto e = repels ? sums_of_lanes(rest) : std::array<float, 4>{};
  const Vec3f summed{c[0], c[1], c[2]};
  const Vec3f local{pointsweep::dot(summed, probe.u), pointsweep::dot(summed, probe.v),
                    pointsweep::dot(summed, own.normal)};
  return {a[3], a[0], a[1], a[2], b[0], b[1], b[3], b[2], c[3], local, -e[0], -e[1]};
}

}  // namespace

void residuals_on_target(const Batch& batch, const Vec3* positions, std::span<const ShortList> lists,
                         const PlaneFit* planes, Residuals* residuals) {
  for (std::size_t i = 0; i < lists.size(); ++i) {
    const auto [point, length] = lists[i];
    const double radius = working_radius(planes[i]);
    residuals[i] =
        radius > 0 ? residuals_of({batch.neighbors(point).first(length), positions, point, planes[i], radius})
                   : Residuals{};
  }
}

void flow_on_target(const Batch& batch, const Vec3* positions, const Surfel* surfels,
                    std::span<const FlowProbe> probes, FlowSums* sums) {
  for (const FlowProbe& probe : probes) {
    *sums++ = probe.crowding > 0 ? sums_of<true>(batch, positions, surfels, probe)
                                 : sums_of<false>(batch, positions, surfels, probe);
  }
}

}  // namespace pointsweep::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace pointsweep {

HWY_EXPORT(residuals_on_target);
HWY_EXPORT(flow_on_target);

void quadric_residuals(const Batch& batch, const Vec3* positions, std::span<const ShortList> lists,
                       const PlaneFit* planes, Residuals* residuals) {
  HWY_DYNAMIC_DISPATCH(residuals_on_target)(batch, positions, lists, planes, residuals);
}

void flow_sums(const Batch& batch, const Vec3* positions, const Surfel* surfels,
               std::span<const FlowProbe> probes, FlowSums* sums) {
  HWY_DYNAMIC_DISPATCH(flow_on_target)(batch, positions, surfels, probes, sums);
}

}  // namespace pointsweep
#endif
