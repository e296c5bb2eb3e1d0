#include "operators/denoising/kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "operators/denoising/kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "core/base/point_lanes-inl.h"
#include "operators/denoising/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace pointsweep::HWY_NAMESPACE {
namespace {

using namespace neighbor_lanes;

using Pages = point_lanes::ListPages<lanes>;

/// The sums of one vector of points. Each stage is a loop over a page of ranks, whose turns are short enough
/// to overlap in the processor.
template <Term term>
class BilateralLanes {
 public:
  HWY_INLINE BilateralLanes(const Batch& batch, const BilateralFilter& filter,
                            std::span<const ShortList> lists)
      : pages_(batch, lists),
        own_(load_surfels(filter.surfels, pages_.points())),
        centers_(filter.positions, pages_.points()),
        filter_(filter) {
    alignas(64) std::array<float, lanes> radii;
    for (std::size_t lane = 0; lane < lanes; ++lane)
      radii[lane] = filter.footprints[pages_.points()[lane]].radius;
    scale_ = all(1) / hn::Load(d, radii.data());
  }

  HWY_INLINE Quad sum() {
    const hn::RebindToSigned<D> di;
    const auto lengths = hn::LoadU(di, pages_.lengths());
    const V per_size = all(1) / own_.w;
    auto rank = hn::Zero(di);
    Quad sum = all(Vec3f{});
    for (std::size_t first = 0; first < pages_.rows(); first += Pages::stride) {
      const std::size_t rows = std::min(Pages::stride, pages_.rows() - first);
      gather(pages_.row(first), rows);
      weigh(rows);
      for (std::size_t row = 0; row < rows; ++row, rank += hn::Set(di, 1)) {
        const V size = others_[row].w * per_size;
        const V weight = hn::IfThenElseZero(hn::RebindMask(d, hn::Lt(rank, lengths)),
                                            size * size * power_of_two(exponents_[row]));
        if constexpr (term == Term::midnormal) {
          sum.x = hn::MulAdd(weight, factors_[row], sum.x);
          sum.w += weight;
        } else {
          sum = add_scaled(sum, others_[row], weight * factors_[row], weight);
        }
      }
    }
    if constexpr (term == Term::midnormal) sum = {own_.x * sum.x, own_.y * sum.x, own_.z * sum.x, sum.w};
    const auto has_plane = hn::Gt(own_.w, all(0));
    return {hn::IfThenElseZero(has_plane, sum.x), hn::IfThenElseZero(has_plane, sum.y),
            hn::IfThenElseZero(has_plane, sum.z), hn::IfThenElseZero(has_plane, sum.w)};
  }

 private:
  HWY_INLINE void gather(const std::uint32_t* page, std::size_t rows) {
    const Vec3* positions = filter_.positions;
    const Surfel* surfels = filter_.surfels;
    for (std::size_t row = 0; row < rows; ++row) {
      const Quad offset = centers_.offsets<Pages::stride>(positions, page + row);
      offsets_[row].x = offset.x * scale_;
      offsets_[row].y = offset.y * scale_;
      offsets_[row].z = offset.z * scale_;
    }
    for (std::size_t row = 0; row < rows; ++row)
      others_[row] = load_surfels<Pages::stride>(surfels, page + row);
  }

  HWY_INLINE void weigh(std::size_t rows) {
    const V by_distance = falloff(filter_.widths.distance);
    const V by_height = falloff(filter_.widths.height);
    const V by_angle = falloff(filter_.widths.angle) * all(2);  // |n_i - n_j|² = 2 (1 - cosine).
    for (std::size_t row = 0; row < rows; ++row) {
      const Quad& offset = offsets_[row];
      const V cosine = dot(own_, others_[row]);
      const V side = hn::And(cosine, hn::SignBit(d));
      V height = dot(offset, others_[row]);
      if constexpr (term == Term::midnormal) height = (hn::Xor(height, side) + dot(offset, own_)) * all(0.5F);
      const V turn = hn::Max(all(1) - hn::Abs(cosine), all(0));
      exponents_[row] = hn::MulAdd(dot(offset, offset), by_distance,
                                   hn::MulAdd(height * height, by_height, turn * by_angle));
      factors_[row] = term == Term::normal ? hn::Or(all(1), side) : height;
    }
  }

  Pages pages_;
  Quad own_;
  Centers centers_;
  V scale_;
  Quad offsets_[Pages::stride];
  Quad others_[Pages::stride];
  V exponents_[Pages::stride];
  V factors_[Pages::stride];  // Of the normal that the term is along.
  const BilateralFilter& filter_;
};

template <Term term>
void sum_terms(const Batch& batch, const BilateralFilter& filter, std::uint32_t first,
               std::span<BilateralSum> sums) {
  for (std::size_t done = 0; done < sums.size(); done += lanes) {
    std::array<ShortList, lanes> lists;
    const std::span some(lists.data(), std::min(lanes, sums.size() - done));
    for (ShortList& list : some) {
      list = {first, static_cast<std::uint32_t>(batch.neighbors(first).size())};
      ++first;
    }
    const Quad sum = BilateralLanes<term>(batch, filter, some).sum();
    std::array<BilateralSum, lanes> last;
    BilateralSum* to = some.size() == lanes ? &sums[done] : last.data();
    hn::StoreInterleaved4(sum.x, sum.y, sum.z, sum.w, d, &to->terms.x);
    if (some.size() < lanes) std::copy_n(last.begin(), some.size(), &sums[done]);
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
