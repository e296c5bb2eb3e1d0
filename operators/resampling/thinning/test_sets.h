#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "core/engine/cloud.h"
#include "core/storage/external_sorter.h"

namespace pointsweep::thinning {

/// A removed point, in the test set of a remaining one (Dyn, Iske and Wendland, 4).
struct TestPoint {
  std::uint64_t owner;  ///< A location.
  std::uint64_t home;   ///< The removed point's location in the scene's cloud.
  Vec3f offset;         ///< From the owner.
};

struct ByOwner {
  bool operator()(const TestPoint& a, const TestPoint& b) const { return a.owner < b.owner; }
};
using TestSorter = ExternalSorter<TestPoint, ByOwner>;

/// The test sets of a cloud, of any size each. They leave out the owner itself and have no fixed order.
/// They lie in a spool by their owners' locations, so a batch finds its own in a few long reads.
struct TestSets {
  struct Range {
    std::uint64_t first = 0;
    std::uint64_t last = 0;
  };

  /// Consumes test points whose owners are locations in `cloud`, which must have no pass queued.
  static TestSets file(Runtime& runtime, TestSorter& sorter, Cloud& cloud);

  /// `others`, and what a `TestReader` reads. That may be carried to a derived cloud.
  Columns columns(Columns others = {}) const {
    if (ranges) others.push_back(*ranges);
    return others;
  }

  Monitor* monitor = nullptr;  ///< One set may hold most of a cloud, so reading it can be cancelled.
  std::shared_ptr<Spool> points;
  std::optional<Column<Range>> ranges;  ///< Without them, all sets are empty.
};

/// Visits the points of a batch with their test sets. The pass must read `TestSets::columns`.
class TestReader {
 public:
  TestReader(const TestSets& sets, const Batch& batch);

  /// Steps to another point of the batch; false if none is left.
  bool next() { return ++visited_ <= order_.size(); }
  /// The points that `next` will step to.
  std::span<const std::uint32_t> ahead() const { return std::span(order_).subspan(visited_); }
  std::uint32_t point() const { return order_[visited_ - 1]; }

  /// Calls `visit` with each test point of the current point.
  template <class Visitor>
  void for_each(Visitor&& visit) {
    if (ranges_ == nullptr) return;
    const TestSets::Range range = ranges_[point()];
    for (std::uint64_t at = range.first; at < range.last; ++at) {
      if (at - window_first_ >= window_.size()) load(at);
      visit(window_[at - window_first_]);
    }
  }

 private:
  void load(std::uint64_t first);

  const TestSets& sets_;
  const TestSets::Range* ranges_;
  std::vector<std::uint32_t> order_;
  std::size_t visited_ = 0;
  std::vector<TestPoint> window_;
  std::uint64_t window_first_ = 0;
};

}  // namespace pointsweep::thinning
