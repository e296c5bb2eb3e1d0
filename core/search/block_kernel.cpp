#include "core/search/block_kernel.h"

#include <array>
#include <bit>
#include <cmath>
#include <functional>
#include <optional>
#include <tuple>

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
constexpr auto width = static_cast<std::uint32_t>(lanes);

/// Queries are scanned until their keys fill this much, and only then ranked: sorts that follow one
/// another overlap in the processor, and none waits for the stores that made its input.
constexpr std::size_t keys_per_group = 2048;
constexpr std::size_t most_ranked_by_counting = 48;

HWY_INLINE FloatVec squared_length(FloatVec x, FloatVec y, FloatVec z) {
  return hn::MulAdd(z, z, hn::MulAdd(y, y, hn::Mul(x, x)));
}

/// The first place from `values` on at which a vector does not straddle two lines of the cache.
template <class T>
T* aligned(T* values) {
  return values + (0 - reinterpret_cast<std::uintptr_t>(values)) % 64 / sizeof(T);
}

HWY_INLINE void append_numbers(std::size_t first, hn::Mask<Floats> keep, std::uint32_t* to) {
  const auto numbers = hn::Add(hn::Iota(du, 0), hn::Set(du, static_cast<std::uint32_t>(first)));
  hn::StoreU(hn::Compress(numbers, hn::RebindMask(du, keep)), du, to);
}

/// The least and the greatest of the values at some places, which rise.
HWY_INLINE std::pair<float, float> range_of(const float* values, std::span<const std::uint32_t> places) {
  float lo = values[places[0]];
  float hi = lo;
  if (places.back() - places.front() >= places.size()) {
    for (const std::uint32_t place : places) {
      lo = std::min(lo, values[place]);
      hi = std::max(hi, values[place]);
    }
    return {lo, hi};
  }
  FloatVec lows = hn::Set(df, lo);
  FloatVec highs = lows;
  for (std::size_t at = 0; at < places.size(); at += lanes) {
    const auto inside = hn::FirstN(df, std::min(lanes, places.size() - at));
    const FloatVec more = hn::IfThenElse(inside, hn::LoadU(df, values + places[0] + at), lows);
    lows = hn::Min(lows, more);
    highs = hn::Max(highs, more);
  }
  return {hn::GetLane(hn::MinOfLanes(df, lows)), hn::GetLane(hn::MaxOfLanes(df, highs))};
}

/// All within some distance of a box.
struct Reach {
  FloatVec lo[3];
  FloatVec hi[3];
  FloatVec squared_distance;

  HWY_INLINE hn::Mask<Floats> touches(const BoxList::Group& boxes, std::size_t at) const {
    const auto gap = [&](std::size_t axis) HWY_ATTR {
      const FloatVec above = hn::Sub(hn::LoadU(df, &boxes.lo[axis][at]), hi[axis]);
      const FloatVec below = hn::Sub(lo[axis], hn::LoadU(df, &boxes.hi[axis][at]));
      return hn::Max(hn::Max(above, below), hn::Zero(df));
    };
    return hn::Le(squared_length(gap(0), gap(1), gap(2)), squared_distance);
  }

  HWY_INLINE FloatVec gap(std::size_t axis, FloatVec value) const {
    return hn::Sub(value, hn::Min(hn::Max(value, lo[axis]), hi[axis]));
  }
  HWY_INLINE hn::Mask<Floats> holds(FloatVec x, FloatVec y, FloatVec z) const {
    return hn::Le(squared_length(gap(0, x), gap(1, y), gap(2, z)), squared_distance);
  }
};

/// One block's search. A key is a float squared distance whose lowest bits are replaced by the number
/// of the candidate, so keys sort as integers and carry their point with them.
class BlockSearch {
 public:
  BlockSearch(Locality& locality, const Block& block, BlockScratch& scratch)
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
        scans[held] = scan(block_.queries[next], keys_ + used);
        used += room_to_sort(scans[held++].count);
      }
      for (Scan& found : std::span(scans).first(held)) {
        for (int tries = 0; found.count > quickly_sorted_ && tries < 3; ++tries) narrow(found);
      }
      for (const Scan& found : std::span(scans).first(held)) sort(found);
      for (const Scan& found : std::span(scans).first(held)) answer(found);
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
    std::int32_t* keys;
  };

  // A coordinate of size E is off by 2^-24 E as a float, so a difference of two points is off by at
  // most `drift` = sqrt(3) 2^-23 E, and a squared distance d by 2 sqrt(d) drift + drift² + rounding.
  bool set_tolerances() {
    double size = 0;
    for (std::size_t axis = 0; axis < 3; ++axis) {
      const float* values = locality_.coordinates()[axis].data();
      std::tie(lo_[axis], hi_[axis]) = range_of(values, block_.queries);
      size = std::max<double>(size, std::max(-lo_[axis], hi_[axis]));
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
    quickly_sorted_ = static_cast<std::uint32_t>(
        std::max<std::size_t>(sorted_size(wanted_ + wanted_ / 3), wanted_ + wanted_ / 2));
    return true;
  }

  HWY_INLINE Reach reach() const {
    return {{hn::Set(df, lo_[0]), hn::Set(df, lo_[1]), hn::Set(df, lo_[2])},
            {hn::Set(df, hi_[0]), hn::Set(df, hi_[1]), hn::Set(df, hi_[2])},
            hn::Set(df, widest_)};
  }

  /// The numbers of the boxes within reach, from the groups that `group_at` names.
  template <class GroupAt>
  HWY_INLINE std::span<const std::uint32_t> find(const BoxList& boxes, std::size_t groups, GroupAt group_at,
                                                 Buffer<std::uint32_t>& found) const {
    if (found.size() < (groups + 1) * BoxList::group_size)
      found.resize((2 * groups + 1) * BoxList::group_size);
    const Reach near = reach();
    std::uint32_t* numbers = found.data();
    std::size_t count = 0;
    for (std::uint32_t i = 0; i < groups; ++i) {
      const std::uint32_t number = group_at(i);
      const BoxList::Group& group = boxes.group(number);
      for (std::size_t at = 0; at < BoxList::group_size; at += lanes) {
        const auto keep = near.touches(group, at);
        append_numbers(std::size_t{number} * BoxList::group_size + at, keep, numbers + count);
        count += hn::CountTrue(df, keep);
      }
    }
    return {numbers, count};
  }

  HWY_INLINE std::span<const std::uint32_t> find(const BoxList& boxes) {
    return find(boxes, boxes.groups(), std::identity(), scratch_.groups);
  }

  /// Loads the leaves within reach, and cuts them into pieces of a vector. None, if they are too many.
  std::optional<std::span<const SlotRange>> find_pieces() {
    for (const std::uint32_t tile : find(locality_.closed_tiles())) {
      if (!locality_.open(tile)) return std::nullopt;
    }
    const auto groups = find(locality_.group_boxes());
    const auto leaves = find(
        locality_.leaf_boxes(), groups.size(), [&](std::uint32_t i) { return groups[i]; }, scratch_.leaves);
    const SlotRange* points = locality_.leaf_points();
    std::size_t total = 0;
    bool lacks_some = false;
    for (const std::uint32_t leaf : leaves) {
      total += points[leaf].count;
      lacks_some |= points[leaf].first == Locality::absent;
    }
    if (total > 4 * most_candidates_ || (lacks_some && !locality_.load(leaves))) return std::nullopt;

    // Most leaves take one turn, which the branch predictor likes.
    constexpr std::uint32_t turn = std::min<std::size_t>(4, 32 / lanes);
    const std::size_t room = total / lanes + leaves.size() + turn;
    if (scratch_.pieces.size() < room) scratch_.pieces.resize(2 * room);
    SlotRange* pieces = scratch_.pieces.data();
    std::size_t count = 0;
    for (const std::uint32_t leaf : leaves) {
      for (SlotRange rest = points[leaf];; rest = {rest.first + turn * width, rest.count - turn * width}) {
        for (std::uint32_t i = 0; i < turn; ++i)
          pieces[count + i] = {rest.first + i * width, rest.count - i * width};
        count += std::min(turn, (rest.count + width - 1) / width);
        if (HWY_LIKELY(rest.count <= turn * width)) break;
      }
    }
    return std::span(pieces, count);
  }

  void make_room() {
    // An odd number of vectors, so that the three coordinates do not compete for the same sets of the cache.
    const std::size_t room = (most_candidates_ / 32 + 2) * 32 + vector_slack;
    if (scratch_.points.size() < room) {
      scratch_.places.resize(3 * room + vector_slack);
      scratch_.keys.resize(keys_per_group + 2 * room_to_sort(room) + vector_slack);
      scratch_.points.resize(room, 0);
    }
    float* places = aligned(scratch_.places.data());
    places_ = {places, places + room, places + 2 * room};
    keys_ = aligned(scratch_.keys.data());
    spare_keys_ = keys_ + keys_per_group + room_to_sort(room);
  }

  bool gather_candidates() {
    const auto pieces = find_pieces();
    if (!pieces) return false;
    make_room();
    const Locality::Floats& coordinates = locality_.coordinates();
    const std::array from{coordinates[0].data(), coordinates[1].data(), coordinates[2].data()};
    const std::array to = places_;
    std::uint32_t* points = scratch_.points.data();
    const Reach near = reach();
    const std::size_t most = most_candidates_;
    std::size_t count = 0;
    for (const SlotRange piece : *pieces) {
      const FloatVec x = hn::LoadU(df, from[0] + piece.first);
      const FloatVec y = hn::LoadU(df, from[1] + piece.first);
      const FloatVec z = hn::LoadU(df, from[2] + piece.first);
      const auto inside = hn::Lt(hn::Iota(di, 0), hn::Set(di, static_cast<std::int32_t>(piece.count)));
      const auto keep = hn::And(hn::RebindMask(df, inside), near.holds(x, y, z));
      hn::StoreU(hn::Compress(x, keep), df, to[0] + count);
      hn::StoreU(hn::Compress(y, keep), df, to[1] + count);
      hn::StoreU(hn::Compress(z, keep), df, to[2] + count);
      append_numbers(piece.first, keep, points + count);
      count += hn::CountTrue(df, keep);
      if (count > most) return false;
    }
    for (float* values : to)
      hn::StoreU(hn::Set(df, std::numeric_limits<float>::infinity()), df, values + count);
    candidates_ = count;
    number_mask_ = static_cast<std::int32_t>(std::bit_ceil(count) - 1);
    truncation_ = 1 + static_cast<float>(number_mask_ + 3) * 0x1p-23F;
    return true;
  }

  HWY_INLINE Scan scan(std::uint32_t query, std::int32_t* HWY_RESTRICT keys) {
    const float threshold = widest_;
    const FloatVec qx = hn::Set(df, locality_.coordinates()[0][query]);
    const FloatVec qy = hn::Set(df, locality_.coordinates()[1][query]);
    const FloatVec qz = hn::Set(df, locality_.coordinates()[2][query]);
    const auto [x, y, z] = places_;
    const auto mask = hn::Set(di, number_mask_);
    const std::size_t total = candidates_;
    auto numbers = hn::Iota(di, 0);
    std::size_t count = 0;
    for (std::size_t at = 0; at < total; at += lanes) {
      const FloatVec distance =
          squared_length(hn::Sub(hn::Load(df, x + at), qx), hn::Sub(hn::Load(df, y + at), qy),
                         hn::Sub(hn::Load(df, z + at), qz));
      const auto keep = hn::RebindMask(di, hn::Le(distance, hn::Set(df, threshold)));
      hn::StoreU(hn::Compress(hn::Or(hn::AndNot(mask, hn::BitCast(di, distance)), numbers), keep), di,
                 keys + count);
      count += hn::CountTrue(di, keep);
      numbers = hn::Add(numbers, hn::Set(di, lanes));
    }
    outcome_.distances += total;
    return {query, static_cast<std::uint32_t>(count), threshold, keys};
  }

  /// Lowers a scan's threshold, if enough keys are then left.
  HWY_INLINE void narrow(Scan& found) const {
    const std::size_t total = found.count;
    std::int32_t* keys = found.keys;
    const float share = (static_cast<float>(wanted_ + quickly_sorted_) / 2 + 1) / static_cast<float>(total);
    const auto passes = [&](std::size_t at, hn::Vec<Ints> bound) HWY_ATTR {
      const auto inside = hn::Lt(hn::Iota(di, 0), hn::Set(di, static_cast<std::int32_t>(total - at)));
      return hn::And(inside, hn::Lt(hn::LoadU(di, keys + at), bound));
    };
    // Counts grow as the squared distance does on a surface, and faster in a volume.
    for (const float factor : {0.85F * share + 0.15F, 0.5F * share + 0.5F}) {
      const std::int32_t threshold = std::bit_cast<std::int32_t>(found.threshold * factor) & ~number_mask_;
      const auto bound = hn::Set(di, threshold + number_mask_ + 1);
      std::size_t count = 0;
      for (std::size_t at = 0; at < total; at += lanes) count += hn::CountTrue(di, passes(at, bound));
      if (count < wanted_) continue;
      for (std::size_t at = 0, to = 0; at < total; at += lanes) {
        const auto keep = passes(at, bound);
        hn::StoreU(hn::Compress(hn::LoadU(di, keys + at), keep), di, keys + to);
        to += hn::CountTrue(di, keep);
      }
      found = {found.query, static_cast<std::uint32_t>(count), std::bit_cast<float>(threshold), keys};
      return;
    }
  }

  static std::size_t room_to_sort(std::size_t count) { return sorted_size(count) + vector_slack; }

  /// The threshold stands in for the nearest candidate that did not pass.
  static HWY_INLINE void sort(const Scan& found) {
    sort_keys(found.keys, found.count);
    found.keys[found.count] = std::bit_cast<std::int32_t>(found.threshold);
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
      sorted_ = found.keys;
      ranks = std::min(found.count, wanted_);
      if (HWY_LIKELY(!any_tied(ranks) && (!block_.reach_is_radius || surely_within_radius(ranks - 1)))) {
        length = static_cast<std::uint32_t>(ranks - itself_);
        name_points(sorted_ + itself_, length, list);
        break;
      }
      std::size_t doubtful = ranks;
      while (doubtful <= found.count && tied(doubtful - 1)) ++doubtful;
      if (doubtful <= found.count || (block_.reach_is_radius && found.threshold == widest_)) {
        length = rank_exactly(found.query, std::min<std::size_t>(doubtful, found.count), list);
        break;
      }
      if (found.threshold == widest_) return;
      found = scan(found.query, spare_keys_);
      sort(found);
    }
    if (length == block_.k) {
      ++outcome_.full_lists;
      outcome_.summed_squared_radii += distance_at(ranks - 1);
    }
  }

  HWY_INLINE void name_points(const std::int32_t* keys, std::size_t count, std::uint32_t* list) const {
    const std::uint32_t* points = scratch_.points.data();
    const std::int32_t mask = number_mask_;
#pragma GCC unroll 8
    for (std::size_t i = 0; i < count; ++i) list[i] = points[keys[i] & mask];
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

  Locality& locality_;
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
  std::uint32_t quickly_sorted_ = 0;  // Longer scans are narrowed first.
  std::size_t candidates_ = 0;
  std::int32_t number_mask_ = 0;
  std::array<float*, 3> places_{};  // Of the candidates.
  std::int32_t* keys_ = nullptr;
  std::int32_t* spare_keys_ = nullptr;
  const std::int32_t* sorted_ = nullptr;  // Of the query that is being answered.
};

}  // namespace

BlockOutcome search_on_target(Locality& locality, const Block& block, BlockScratch& scratch) {
  return BlockSearch(locality, block, scratch).run();
}

}  // namespace pointsweep::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace pointsweep {

HWY_EXPORT(search_on_target);

BlockOutcome search_block(Locality& locality, const Block& block, BlockScratch& scratch) {
  return HWY_DYNAMIC_DISPATCH(search_on_target)(locality, block, scratch);
}

}  // namespace pointsweep
#endif
