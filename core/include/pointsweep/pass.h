#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <type_traits>
#include <vector>

#include "pointsweep/error.h"
#include "pointsweep/geometry.h"

namespace pointsweep {

/// Names one value per point, of any type. A cheap handle: the values live in the engine.
struct AnyColumn {
  std::uint64_t id = 0;
  std::size_t bytes = 0;  ///< Of one value.

  /// A column that no pass has written yet.
  static AnyColumn create(std::size_t bytes);
  friend bool operator==(const AnyColumn&, const AnyColumn&) = default;
};

template <class T>
struct Column : AnyColumn {
  static_assert(std::is_trivially_copyable_v<T> && alignof(T) <= 16);
  static Column create() { return {AnyColumn::create(sizeof(T))}; }
};

using Columns = std::vector<AnyColumn>;

/// Where the points stood when their neighbourhoods were found.
inline constexpr Column<Vec3> anchor_column{{1, sizeof(Vec3)}};
/// Unique, and rising in input order; the input's own numbering until a step adds points.
inline constexpr Column<std::uint64_t> index_column{{2, sizeof(std::uint64_t)}};

inline constexpr std::uint32_t max_neighbors = 1024;

/// The `k` nearest other points, those within `radius` (inclusive), or the `k` nearest of those.
struct Neighborhood {
  std::uint32_t k = 16;  ///< 0 sets no limit; `radius` must then be finite.
  double radius = infinity;

  friend bool operator==(const Neighborhood&, const Neighborhood&) = default;
};

/// Some points and their neighbours, numbered so that both index the arrays of `in` and `out`.
///
/// How points fall into batches, and their numbers, vary with the engine and the budget. A result
/// must not depend on either: break ties by `index_column` or by the order of the neighbours.
class Batch {
 public:
  struct Binding {
    AnyColumn column;
    std::byte* values = nullptr;
  };
  /// The neighbours of point `first + i` are `entries[starts[i]]` up to `entries[starts[i + 1]]`.
  struct Lists {
    const std::uint32_t* starts = nullptr;
    const std::uint32_t* entries = nullptr;
    std::uint32_t limit = 0;   ///< Only so many of each list are visible.
    std::uint32_t extent = 0;  ///< See `Batch::extent`.
  };

  Batch(std::uint32_t first, std::uint32_t last, Lists lists, std::span<const Binding> bindings)
      : first_(first), last_(last), lists_(lists), bindings_(bindings) {}

  /// The points `first` up to `last` of this batch, as a batch of their own.
  Batch part(std::uint32_t first, std::uint32_t last, bool chosen = true) const {
    Batch result = *this;
    if (lists_.starts != nullptr) result.lists_.starts += first - first_;
    result.first_ = first;
    result.last_ = last;
    result.chosen_ = chosen_ && chosen;
    return result;
  }

  /// The points to compute are `first()` up to, and without, `last()`.
  std::uint32_t first() const { return first_; }
  std::uint32_t last() const { return last_; }
  std::uint32_t size() const { return last_ - first_; }

  /// If it is not 0, the number of values in a column that the pass reads at the neighbours. Those of points
  /// that are nobody's neighbours mean nothing.
  std::uint32_t extent() const { return lists_.extent; }

  /// False for points that `among` admits and `where` does not. A pass sees those only if its results may
  /// be read at neighbours, or outlive a flush. Leave them out of tallies and of sums over the cloud.
  bool chosen() const { return chosen_; }

  /// The neighbours of one of those points, by (squared distance of the anchors, input index).
  std::span<const std::uint32_t> neighbors(std::uint32_t point) const {
    const std::uint32_t* start = lists_.starts + (point - first_);
    return {lists_.entries + start[0], std::min(start[1] - start[0], lists_.limit)};
  }

  /// The values of a column that the pass reads. Eight bytes past the last value may be loaded.
  template <class T>
  const T* in(Column<T> column) const {
    return reinterpret_cast<const T*>(bytes(column));
  }

  /// The values of a column that the pass writes. Each point of the batch must be given one.
  template <class T>
  T* out(Column<T> column) const {
    return reinterpret_cast<T*>(bytes(column));
  }

  std::byte* bytes(AnyColumn column) const {
    for (const Binding& binding : bindings_) {
      if (binding.column == column) return binding.values;
    }
    throw std::logic_error("a pass uses a column that it did not declare");
  }

 private:
  std::uint32_t first_;
  std::uint32_t last_;
  Lists lists_;
  std::span<const Binding> bindings_;
  bool chosen_ = true;
};

/// One local computation over all points. It writes new columns, so it never sees its own results.
struct Pass {
  std::optional<Neighborhood> neighborhood;  ///< Without one, the pass sees each point alone.
  Columns reads;                             ///< Read at the points and at their neighbours.
  Columns reads_own;                         ///< Read at the points only, which is cheaper.
  Columns writes;
  /// Called later, from several threads at once, until every point has been in one batch. Capture by
  /// value. Keep its own memory to a small multiple of one neighbourhood or of `batch.size()`.
  std::function<void(const Batch&)> compute;
  /// If set, points whose value is 0 are not searched for, and have no neighbours. That makes a large k
  /// cheap where few points need it. Passes share a sweep only if they agree on this.
  std::optional<Column<std::uint8_t>> queries;
};

}  // namespace pointsweep
