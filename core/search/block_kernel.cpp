#include "core/search/block_kernel.h"

#include <array>
#include <bit>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/search/block_kernel.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "core/search/sorting_network-inl.h"

HWY_BEFORE_NAMESPACE();
namespace pointsweep::HWY_NAMESPACE {
namespace {

using Floats = hn::CappedTag<float, 16>;
using Ints = hn::RebindToSigned<Floats>;
using Numbers = hn::RebindToUnsigned<Floats>;
using FloatVec = hn::Vec<Floats>;
constexpr Floats df;
constexpr Ints di;
constexpr Numbers du;
constexpr std::size_t lanes = hn::MaxLanes(df);

/// Queries are scanned until their keys fill this much, and only then ranked: sorts that follow one
/// another overlap in the processor, and none waits for the stores that made its input.
constexpr std::size_t keys_per_group = 2048;
constexpr std::size_t most_ranked_by_counting = 48;

HWY_INLINE FloatVec squared_length(FloatVec x, FloatVec y, FloatVec z) {
  return hn::MulAdd(z, z, hn::MulAdd(y, y, hn::Mul(x, x)));
}

/// One block's search. A key is a float squared distance whose lowest bits are replaced by the number
/// of the candidate, so keys sort as integers and carry their point with them.
class BlockSearch {
 public:
  BlockSearch(const Locality& locality, const Block& block, BlockScratch& scratch)
      : locality_(locality),
        block_(block),
        scratch_(scratch),
        itself_(locality.is_guest() ? 0 : 1),
        wanted_(block.k + itself_),
        most_candidates_(std::min<std::size_t>(1024 + 12 * std::size_t{block.k}, 1 << 20)) {}

  BlockOutcome run() {
    if (!set_tolerances()) return {BlockOutcome::Status::imprecise};
    if (!gather_candidates()) return {BlockOutcome::Status::crowded};
    std::array<Scan, most_block_queries> scans;
    for (std::size_t next = 0; next < block_.queries.size();) {
      std::size_t held = 0;
      for (std::size_t used = 0; next < block_.queries.size() && used < keys_per_group; ++next) {
        scans[held] = scan_for_enough(block_.queries[next], keys_ + used);
        used += scans[held++].count;
      }
      for (std::size_t i = 0; i < held; ++i) answer(scans[i]);
    }
    outcome_.summed_squared_radii /= locality_.scale() * locality_.scale();
    return outcome_;
  }

 private:
  /// The keys of all candidates within `threshold` of a query, the query itself among them
  /// unless it is a guest.
  struct Scan {
    std::uint32_t query;
    std::uint32_t count;
    float threshold;
    const std::int32_t* keys;
  };

  // A coordinate of size E is off by 2^-24 E as a float, so a difference of two points is off by at
  // most `drift` = sqrt(3) 2^-23 E, and a squared distance d by 2 sqrt(d) drift + drift² + rounding.
  bool set_tolerances() {
    double size = 0;
    for (std::size_t axis = 0; axis < 3; ++axis) {
      const float* values = locality_.coordinates()[axis].data();
      float lo = values[block_.queries[0]];
      float hi = lo;
      for (const std::uint32_t query : block_.queries) {
        lo = std::min(lo, values[query]);
        hi = std::max(hi, values[query]);
      }
      lo_[axis] = lo;
      hi_[axis] = hi;
      size = std::max<double>(size, std::max(-lo, hi));
    }
    const double reach = block_.reach * locality_.scale();
    const double drift = 2.2e-7 * (size + 2 * reach);
    if (!(reach > 1e-12 && reach < 1e12 && block_.reach > 1e-140 && block_.reach < 1e140 &&
          drift < reach / 64))
      return false;
    const double error = 2.1 * reach * drift + drift * drift + 1e-6 * reach * reach;
    margin_ = static_cast<float>(2 * error);
    squared_reach_ = static_cast<float>(reach * reach);
    widest_ = block_.reach_is_radius ? squared_reach_ + margin_ : squared_reach_;
    first_try_ = std::clamp(static_cast<float>(block_.first_try * locality_.scale() * locality_.scale()),
                            margin_, widest_);
    const auto wanted = static_cast<float>(wanted_);
    expected_ = wanted + 1.7F * std::sqrt(wanted);
    return true;
  }

  HWY_INLINE hn::Mask<Floats> within_reach(const std::array<const float*, 3>& lows,
                                           const std::array<const float*, 3>& highs, std::size_t at,
                                           std::size_t end) const {
    FloatVec gaps[3];
    for (std::size_t axis = 0; axis < 3; ++axis) {
      const FloatVec above = hn::Sub(hn::LoadU(df, lows[axis] + at), hn::Set(df, hi_[axis]));
      const FloatVec below = hn::Sub(hn::Set(df, lo_[axis]), hn::LoadU(df, highs[axis] + at));
      gaps[axis] = hn::Max(hn::Max(above, below), hn::Zero(df));
    }
    const auto inside = hn::Lt(hn::Iota(di, 0), hn::Set(di, static_cast<std::int32_t>(end - at)));
    return hn::And(hn::RebindMask(df, inside),
                   hn::Le(squared_length(gaps[0], gaps[1], gaps[2]), hn::Set(df, widest_)));
  }

  static std::array<const float*, 3> pointers(const Locality::Floats& values) {
    return {values[0].data(), values[1].data(), values[2].data()};
  }

  static HWY_INLINE void append_numbers(std::size_t first, hn::Mask<Floats> keep, std::uint32_t* to) {
    const auto numbers = hn::Add(hn::Iota(du, 0), hn::Set(du, static_cast<std::uint32_t>(first)));
    hn::StoreU(hn::Compress(numbers, hn::RebindMask(du, keep)), du, to);
  }

  std::span<const std::uint32_t> find_leaves() {
    const std::size_t total = locality_.leaf_points().size();
    if (scratch_.leaves.size() < total + lanes) scratch_.leaves.resize(total + lanes);
    const auto lows = pointers(locality_.leaf_lows());
    const auto highs = pointers(locality_.leaf_highs());
    std::uint32_t* leaves = scratch_.leaves.data();
    std::size_t count = 0;
    for (std::size_t at = 0; at < total; at += lanes) {
      const auto keep = within_reach(lows, highs, at, total);
      append_numbers(at, keep, leaves + count);
      count += hn::CountTrue(df, keep);
    }
    return {leaves, count};
  }

  void make_room() {
    const std::size_t room = most_candidates_ + 4 * vector_slack;
    if (scratch_.points.size() < room) {
      for (Buffer<float>* values : {&scratch_.x, &scratch_.y, &scratch_.z}) values->resize(room);
      scratch_.keys.resize(keys_per_group + 3 * (room + sort_slack));
      scratch_.points.resize(room, 0);
    }
    keys_ = scratch_.keys.data();
    spare_keys_ = keys_ + keys_per_group + room + sort_slack;
    sorted_ = spare_keys_ + room + sort_slack;
  }

  bool gather_candidates() {
    // Most leaves then take one turn, which the branch predictor likes.
    constexpr std::size_t stride = std::min<std::size_t>(4 * lanes, 32);
    make_room();
    const auto from = pointers(locality_.coordinates());
    const std::array to{scratch_.x.data(), scratch_.y.data(), scratch_.z.data()};
    std::uint32_t* points = scratch_.points.data();
    std::size_t count = 0;
    for (const std::uint32_t leaf : find_leaves()) {
      const SlotRange range = locality_.leaf_points()[leaf];
      const std::size_t end = range.first + range.count;
      for (std::size_t start = range.first; start < end; start += stride) {
        for (std::size_t at = start; at < start + stride; at += lanes) {
          const auto keep = within_reach(from, from, at, end);
          for (std::size_t axis = 0; axis < 3; ++axis) {
            hn::StoreU(hn::Compress(hn::LoadU(df, from[axis] + at), keep), df, to[axis] + count);
          }
          append_numbers(at, keep, points + count);
          count += hn::CountTrue(df, keep);
        }
        if (count > most_candidates_) return false;
      }
    }
    for (float* values : to)
      hn::StoreU(hn::Set(df, std::numeric_limits<float>::infinity()), df, values + count);
    candidates_ = count;
    number_mask_ = static_cast<std::int32_t>(std::bit_ceil(count) - 1);
    truncation_ = 1 + static_cast<float>(number_mask_ + 3) * 0x1p-23F;
    return true;
  }

  HWY_INLINE Scan scan(std::uint32_t query, float threshold, std::int32_t* HWY_RESTRICT keys) {
    const FloatVec qx = hn::Set(df, locality_.coordinates()[0][query]);
    const FloatVec qy = hn::Set(df, locality_.coordinates()[1][query]);
    const FloatVec qz = hn::Set(df, locality_.coordinates()[2][query]);
    const float* x = scratch_.x.data();
    const float* y = scratch_.y.data();
    const float* z = scratch_.z.data();
    const auto mask = hn::Set(di, number_mask_);
    const std::size_t total = candidates_;
    auto numbers = hn::Iota(di, 0);
    std::size_t count = 0;
    for (std::size_t at = 0; at < total; at += lanes) {
      const FloatVec distance =
          squared_length(hn::Sub(hn::LoadU(df, x + at), qx), hn::Sub(hn::LoadU(df, y + at), qy),
                         hn::Sub(hn::LoadU(df, z + at), qz));
      const auto keep = hn::RebindMask(di, hn::Le(distance, hn::Set(df, threshold)));
      hn::StoreU(hn::Compress(hn::Or(hn::AndNot(mask, hn::BitCast(di, distance)), numbers), keep), di,
                 keys + count);
      count += hn::CountTrue(di, keep);
      numbers = hn::Add(numbers, hn::Set(di, lanes));
    }
    outcome_.distances += total;
    return {query, static_cast<std::uint32_t>(count), threshold, keys};
  }

  /// Adjusts the threshold until somewhat over k candidates pass, or the reach is spent.
  HWY_INLINE Scan scan_for_enough(std::uint32_t query, std::int32_t* keys) {
    float threshold = first_try_;
    for (int attempt = 0;; ++attempt) {
      const Scan result = scan(query, threshold, keys);
      const auto count = static_cast<float>(result.count);
      const bool too_few = result.count < wanted_ && threshold < widest_;
      const bool too_many = attempt == 0 && count > 2.5F * expected_;
      if (HWY_LIKELY(!too_few && !too_many)) return result;
      threshold = attempt < 2 ? std::min(widest_, threshold * expected_ / count) : widest_;
    }
  }

  float distance_at(std::size_t rank) const { return std::bit_cast<float>(sorted_[rank] & ~number_mask_); }
  std::uint32_t point_at(std::size_t rank) const { return scratch_.points[sorted_[rank] & number_mask_]; }
  /// Whether the true order of this key and the next is in doubt.
  bool tied(std::size_t rank) const {
    return distance_at(rank + 1) <= distance_at(rank) * truncation_ + margin_;
  }

  HWY_INLINE bool any_tied(std::size_t ranks) const {
    const auto mask = hn::Set(di, number_mask_);
    auto found = hn::FirstN(df, 0);
    for (std::size_t at = 0; at < ranks; at += lanes) {
      const FloatVec near = hn::BitCast(df, hn::AndNot(mask, hn::LoadU(di, sorted_ + at)));
      const FloatVec far = hn::BitCast(df, hn::AndNot(mask, hn::LoadU(di, sorted_ + at + 1)));
      const auto close = hn::Le(far, hn::MulAdd(near, hn::Set(df, truncation_), hn::Set(df, margin_)));
      found = hn::Or(found, hn::And(close, hn::FirstN(df, std::min(lanes, ranks - at))));
    }
    return !hn::AllFalse(df, found);
  }

  HWY_INLINE void answer(Scan found) {
    const std::size_t row = found.query - block_.first;
    std::uint32_t* list = block_.lists + row * block_.k;
    std::uint32_t& length = block_.counts[row];
    length = unresolved;
    if (found.count < wanted_ && !block_.reach_is_radius) return;
    if (found.count == 0) {
      length = 0;
      return;
    }
    std::size_t ranks = 0;
    while (true) {
      sort_keys(found.keys, found.count, sorted_);
      // The threshold stands in for the nearest candidate that did not pass.
      sorted_[found.count] = std::bit_cast<std::int32_t>(found.threshold);
      ranks = std::min(found.count, wanted_);
      if (HWY_LIKELY(!any_tied(ranks) && (!block_.reach_is_radius || surely_within_radius(ranks - 1)))) {
        length = static_cast<std::uint32_t>(ranks - itself_);
        for (std::size_t rank = itself_, at = 0; rank < ranks; ++rank) list[at++] = point_at(rank);
        break;
      }
      std::size_t doubtful = ranks;
      while (doubtful <= found.count && tied(doubtful - 1)) ++doubtful;
      if (doubtful <= found.count || (block_.reach_is_radius && found.threshold == widest_)) {
        length = rank_exactly(found.query, std::min<std::size_t>(doubtful, found.count), list);
        break;
      }
      if (found.threshold == widest_) return;
      found = scan(found.query, widest_, spare_keys_);
    }
    if (length == block_.k) {
      ++outcome_.full_lists;
      outcome_.summed_squared_radii += distance_at(ranks - 1);
    }
  }

  bool surely_within_radius(std::size_t rank) const {
    return distance_at(rank) * truncation_ + margin_ < squared_reach_;
  }

  /// Orders the first `count` sorted keys by the definition, and writes the query's list.
  HWY_NOINLINE std::uint32_t rank_exactly(std::uint32_t query, std::size_t count, std::uint32_t* list) {
    if (scratch_.exact.size() < count) scratch_.exact.resize(count);
    const std::span<BlockScratch::Exact> exact(scratch_.exact.data(), count);
    count <= most_ranked_by_counting ? order_by_counting(query, exact) : order_tied_runs(query, exact);
    const double limit = block_.reach_is_radius ? block_.reach * block_.reach : infinity;
    std::uint32_t length = 0;
    for (std::size_t i = 0; i < count && length < block_.k && exact[i].squared_distance <= limit; ++i) {
      list[length] = exact[i].point;
      length += exact[i].point != query ? 1 : 0;
    }
    return length;
  }

  BlockScratch::Exact exact_at(std::size_t rank, const Vec3& from) const {
    const std::uint32_t point = point_at(rank);
    return {squared_distance(locality_.positions()[point], from), locality_.indices()[point], point};
  }

  /// Branch-free, because on a lattice or a LAS grid nearly every query comes here.
  void order_by_counting(std::uint32_t query, std::span<BlockScratch::Exact> exact) const {
    const hn::CappedTag<std::int64_t, 8> d;
    // Doubles that are not negative compare as their bits do.
    alignas(64) std::array<std::int64_t, most_ranked_by_counting> distances;
    alignas(64) std::array<std::int64_t, most_ranked_by_counting> indices;
    alignas(64) std::array<std::int64_t, most_ranked_by_counting> ranks;
    const std::size_t last_vector = (exact.size() - 1) / hn::Lanes(d) * hn::Lanes(d);
    hn::Store(hn::Zero(d), d, &distances[last_vector]);
    hn::Store(hn::Zero(d), d, &indices[last_vector]);
    const Vec3 from = locality_.positions()[query];
    for (std::size_t i = 0; i < exact.size(); ++i) {
      const BlockScratch::Exact entry = exact_at(i, from);
      distances[i] = std::bit_cast<std::int64_t>(entry.squared_distance);
      indices[i] = static_cast<std::int64_t>(entry.index);
    }
    const auto one = hn::Set(d, 1);
    for (std::size_t at = 0; at < exact.size(); at += hn::Lanes(d)) {
      const auto distance = hn::Load(d, &distances[at]);
      const auto next_distance = hn::Add(distance, one);
      const auto index = hn::Load(d, &indices[at]);
      auto rank = hn::Zero(d);
      for (std::size_t other = 0; other < exact.size(); ++other) {
        const auto bound = hn::IfThenElse(hn::Lt(hn::Set(d, indices[other]), index), next_distance, distance);
        rank = hn::IfThenElse(hn::Lt(hn::Set(d, distances[other]), bound), hn::Add(rank, one), rank);
      }
      hn::Store(rank, d, &ranks[at]);
    }
    for (std::size_t i = 0; i < exact.size(); ++i)
      exact[ranks[i]] = {std::bit_cast<double>(distances[i]), 0, point_at(i)};
  }

  void order_tied_runs(std::uint32_t query, std::span<BlockScratch::Exact> exact) const {
    for (std::size_t start = 0, i = 0; i < exact.size(); ++i) {
      const bool run_goes_on = i + 1 < exact.size() && tied(i);
      const bool needs_distance = run_goes_on || i > start || block_.reach_is_radius;
      exact[i] =
          needs_distance ? exact_at(i, locality_.positions()[query]) : BlockScratch::Exact{0, 0, point_at(i)};
      if (run_goes_on) continue;
      if (i > start) std::sort(&exact[start], &exact[i] + 1, BlockScratch::Exact::nearer);
      start = i + 1;
    }
  }

  const Locality& locality_;
  const Block block_;
  BlockScratch& scratch_;
  const std::uint32_t itself_;  // 1 if a query is among its own candidates.
  const std::uint32_t wanted_;
  const std::size_t most_candidates_;
  BlockOutcome outcome_;

  std::array<float, 3> lo_{};
  std::array<float, 3> hi_{};
  float margin_ = 0;      // Squared distances closer than this may be in either order.
  float truncation_ = 0;  // What dropping a key's lowest bits can hide, as a factor.
  float squared_reach_ = 0;
  float widest_ = 0;
  float first_try_ = 0;
  float expected_ = 0;
  std::size_t candidates_ = 0;
  std::int32_t number_mask_ = 0;
  std::int32_t* keys_ = nullptr;
  std::int32_t* spare_keys_ = nullptr;
  std::int32_t* sorted_ = nullptr;
};

}  // namespace

BlockOutcome search_on_target(const Locality& locality, const Block& block, BlockScratch& scratch) {
  return BlockSearch(locality, block, scratch).run();
}

}  // namespace pointsweep::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace pointsweep {

HWY_EXPORT(search_on_target);

BlockOutcome search_block(const Locality& locality, const Block& block, BlockScratch& scratch) {
  return HWY_DYNAMIC_DISPATCH(search_on_target)(locality, block, scratch);
}

}  // namespace pointsweep
#endif
