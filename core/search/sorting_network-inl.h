// Compiled once for each Highway target, so the guard toggles.
#if defined(POINTSWEEP_SORTING_NETWORK_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef POINTSWEEP_SORTING_NETWORK_INL_H
#undef POINTSWEEP_SORTING_NETWORK_INL_H
#else
#define POINTSWEEP_SORTING_NETWORK_INL_H
#endif

#include <hwy/highway.h>

#include <algorithm>
#include <cstdint>
#include <limits>

HWY_BEFORE_NAMESPACE();
namespace pointsweep::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

#if HWY_TARGET != HWY_SCALAR

/// Batcher's bitonic network on `size` keys held in registers, in the form where every exchange puts
/// the smaller key first.
template <std::size_t size>
class SortingNetwork {
 public:
  /// Reads `size` keys, of which `count` matter, and writes `size` keys.
  static HWY_INLINE void sort(const std::int32_t* from, std::size_t count, std::int32_t* to) {
    const D d;
    const V limit = hn::Set(d, static_cast<std::int32_t>(count));
    V keys[vectors];
#pragma GCC unroll 16
    for (std::size_t v = 0; v < vectors; ++v) {
      const auto inside = hn::Lt(hn::Iota(d, static_cast<std::int32_t>(v * lanes)), limit);
      keys[v] = hn::IfThenElse(inside, hn::LoadU(d, from + v * lanes),
                               hn::Set(d, std::numeric_limits<std::int32_t>::max()));
    }
    merge_from<2>(keys);
#pragma GCC unroll 16
    for (std::size_t v = 0; v < vectors; ++v) hn::StoreU(keys[v], d, to + v * lanes);
  }

  /// Any number of keys, in blocks of `size`. Exchanges between blocks go through memory; those with a
  /// block past the end would change nothing.
  static void sort_blocks(const std::int32_t* from, std::size_t count, std::int32_t* to) {
    std::size_t end = 0;
    for (; end < count; end += size) sort(from + end, count - end, to + end);
    for (std::size_t half = size; half < end; half *= 2) {
      exchange_across<lanes - 1>(to, end, 2 * half - lanes, half);
      for (std::size_t distance = half / 2; distance >= size; distance /= 2)
        exchange_across<0>(to, end, distance, distance);
      for (std::size_t at = 0; at < end; at += size) clean_block(to + at);
    }
  }

 private:
  using D = hn::CappedTag<std::int32_t, 16>;
  using V = hn::Vec<D>;
  static constexpr std::size_t lanes = hn::MaxLanes(D());
  static constexpr std::size_t vectors = size / lanes;

  /// Lane i gets lane `i ^ pattern`.
  template <std::size_t pattern>
  static HWY_INLINE V swapped(V v) {
    const D d;
    if constexpr (pattern == 0) {
      return v;
    } else if constexpr (pattern == 1) {
      return hn::Shuffle2301(v);
    } else if constexpr (pattern == 2) {
      return hn::Shuffle1032(v);
    } else if constexpr (pattern == 3) {
      return hn::Shuffle0123(v);
    } else {
      return hn::TableLookupLanes(v, hn::IndicesFromVec(d, hn::Xor(hn::Iota(d, 0), hn::Set(d, pattern))));
    }
  }

  /// Orders each key i with key `i ^ pattern`; `top` is the pattern's highest bit.
  template <std::size_t pattern, std::size_t top>
  static HWY_INLINE void exchange(V* keys) {
    const D d;
#pragma GCC unroll 16
    for (std::size_t v = 0; v < vectors; ++v) {
      if constexpr (top < lanes) {
        const V other = swapped<pattern>(keys[v]);
        keys[v] = hn::IfThenElse(hn::TestBit(hn::Iota(d, 0), hn::Set(d, top)), hn::Max(keys[v], other),
                                 hn::Min(keys[v], other));
      } else if ((v * lanes & top) == 0) {
        V& partner = keys[v ^ (pattern / lanes)];
        const V other = swapped<pattern % lanes>(partner);
        partner = swapped<pattern % lanes>(hn::Max(keys[v], other));
        keys[v] = hn::Min(keys[v], other);
      }
    }
  }

  template <std::size_t distance>
  static HWY_INLINE void clean(V* keys) {
    if constexpr (distance > 0) {
      exchange<distance, distance>(keys);
      clean<distance / 2>(keys);
    }
  }

  template <std::size_t lane_pattern>
  static HWY_INLINE void exchange_across(std::int32_t* keys, std::size_t end, std::size_t pattern,
                                         std::size_t top) {
    const D d;
    for (std::size_t at = 0; at < end; at += lanes) {
      if ((at & top) == 0) continue;
      const V high = hn::LoadU(d, keys + at);
      const V low = swapped<lane_pattern>(hn::LoadU(d, keys + (at ^ pattern)));
      hn::StoreU(swapped<lane_pattern>(hn::Min(low, high)), d, keys + (at ^ pattern));
      hn::StoreU(hn::Max(low, high), d, keys + at);
    }
  }

  static HWY_INLINE void clean_block(std::int32_t* block) {
    const D d;
    V keys[vectors];
#pragma GCC unroll 16
    for (std::size_t v = 0; v < vectors; ++v) keys[v] = hn::LoadU(d, block + v * lanes);
    clean<size / 2>(keys);
#pragma GCC unroll 16
    for (std::size_t v = 0; v < vectors; ++v) hn::StoreU(keys[v], d, block + v * lanes);
  }

  template <std::size_t run>
  static HWY_INLINE void merge_from(V* keys) {
    if constexpr (run <= size) {
      exchange<run - 1, run / 2>(keys);
      clean<run / 4>(keys);
      merge_from<2 * run>(keys);
    }
  }
};

#endif

/// How many keys `sort_keys` reads and writes to sort `count`.
HWY_INLINE std::size_t sorted_size(std::size_t count) {
  return count <= 16 ? 16 : count <= 32 ? 32 : (count + 63) / 64 * 64;
}

HWY_INLINE void sort_keys(std::int32_t* keys, std::size_t count) {
#if HWY_TARGET != HWY_SCALAR
  if (count <= 16) return SortingNetwork<16>::sort(keys, count, keys);
  if (count <= 32) return SortingNetwork<32>::sort(keys, count, keys);
  SortingNetwork<64>::sort_blocks(keys, count, keys);
#else
  std::sort(keys, keys + count);
#endif
}

}  // namespace pointsweep::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
