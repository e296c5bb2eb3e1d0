#include "operators/denoising/kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "operators/denoising/kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "operators/denoising/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace pointsweep::HWY_NAMESPACE {
namespace {

using namespace neighbor_lanes;

template <Term term>
void sum_terms(const Batch& batch, const BilateralFilter& filter, std::uint32_t first,
               std::span<BilateralSum> sums) {
  const V by_distance = falloff(filter.widths.distance);
  const V by_height = falloff(filter.widths.height);
  const V by_angle = falloff(filter.widths.angle) * all(2);  // |n_i - n_j|² = 2 (1 - cosine).
  std::array<std::uint32_t, lanes> padded;
  for (std::uint32_t point = first; point < first + sums.size(); ++point) {
    const Surfel& own = filter.surfels[point];
    Quad sum = all(Vec3f{});
    if (HWY_LIKELY(own.size > 0)) {
      const Quad normal = all(own.normal);
      const V scale = all(1 / filter.footprints[point].radius);
      const V per_size = all(1 / own.size);
      for (Neighbors neighbors(batch, point); neighbors.advance(padded);) {
        const Quad offset = neighbors.offsets(filter.positions, scale);
        const Quad other = neighbors.surfels(filter.surfels);
        const V cosine = dot(normal, other);
        const V side = hn::And(cosine, hn::SignBit(d));
        V height = dot(offset, other);
        if constexpr (term == Term::midnormal)
          height = (hn::Xor(height, side) + dot(offset, normal)) * all(0.5F);
        const V turn = hn::Max(all(1) - hn::Abs(cosine), all(0));
        const V exponent = hn::MulAdd(dot(offset, offset), by_distance,
                                      hn::MulAdd(height * height, by_height, turn * by_angle));
        const V size = neighbors.without_padding(other.w * per_size);
        const V weight = size * size * power_of_two(exponent);
        sum = add_scaled(sum, term == Term::midnormal ? normal : other,
                         term == Term::normal ? hn::Xor(weight, side) : weight * height, weight);
      }
    }
    const auto total = sums_of_lanes(sum);
    sums[point - first] = {{total[0], total[1], total[2]}, total[3]};
  }
}

}  // namespace

void bilateral_on_target(const Batch& batch, const BilateralFilter& filter, std::uint32_t first,
                         std::span<BilateralSum> sums) {
  switch (filter.term) {
    case Term::normal:
      return sum_terms<Term::normal>(batch, filter, first, sums);
    case Term::projection:
      return sum_terms<Term::projection>(batch, filter, first, sums);
    case Term::midnormal:
      return sum_terms<Term::midnormal>(batch, filter, first, sums);
  }
}

void directional_on_target(const Batch& batch, const Vec3* positions, const Cutoff& cutoff,
                           std::uint32_t first, const PlaneFit* planes, std::span<DirectionalSum> sums) {
  const V threshold = all(static_cast<float>(std::clamp(cutoff.threshold, 1e-15, 1e15)));
  std::array<std::uint32_t, lanes> padded;
  for (std::uint32_t i = 0; i < sums.size(); ++i) {
    Quad sum = all(Vec3f{});
    V steepest = all(0);
    if (const double radius = working_radius(planes[i]); radius > 0) {
      const Quad twice_normal = all(narrow(planes[i].normal * 2));
      const V scale = all(static_cast<float>(1 / radius));
      for (Neighbors neighbors(batch, first + i); neighbors.advance(padded);) {
        // Duplicates and padding have no offset, and so add nothing.
        const Quad offset = neighbors.offsets(positions, scale);
        const V curvature = hn::Abs(dot(offset, twice_normal)) / hn::Max(dot(offset, offset), all(1e-30F));
        const V excess = curvature - threshold;
        const V beyond = cutoff.is_sharp ? all(0)
                                         : threshold * threshold /
                                               hn::MulAdd(excess * excess, all(10), threshold * threshold);
        sum = add_scaled(sum, offset, hn::IfThenElse(hn::Lt(curvature, threshold), all(1), beyond), all(0));
        steepest = hn::Max(steepest, curvature);
      }
    }
    const auto total = sums_of_lanes(sum);
    sums[i] = {{total[0], total[1], total[2]}, hn::GetLane(hn::MaxOfLanes(d, steepest))};
  }
}

}  // namespace pointsweep::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace pointsweep {

HWY_EXPORT(bilateral_on_target);
HWY_EXPORT(directional_on_target);

void bilateral_sums(const Batch& batch, const BilateralFilter& filter, std::uint32_t first,
                    std::span<BilateralSum> sums) {
  HWY_DYNAMIC_DISPATCH(bilateral_on_target)(batch, filter, first, sums);
}

void directional_sums(const Batch& batch, const Vec3* positions, const Cutoff& cutoff, std::uint32_t first,
                      const PlaneFit* planes, std::span<DirectionalSum> sums) {
  HWY_DYNAMIC_DISPATCH(directional_on_target)(batch, positions, cutoff, first, planes, sums);
}

}  // namespace pointsweep
#endif
