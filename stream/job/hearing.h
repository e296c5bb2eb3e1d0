#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <mutex>
#include <optional>
#include <span>
#include <utility>

#include "core/storage/runtime.h"
#include "pointsweep/pass.h"
#include "stream/job/box_tree.h"
#include "stream/job/footing.h"

namespace pointsweep::job {

using Doubts = Column<std::uint8_t>;

/// The radius of the ball that a point's search has covered.
inline double ball_radius(const Neighborhood& neighborhood, const Vec3* anchors, std::uint32_t point,
                          std::span<const std::uint32_t> neighbors) {
  const bool is_full = neighborhood.k != 0 && neighbors.size() == neighborhood.k;
  return is_full ? norm(anchors[neighbors.back()] - anchors[point]) : neighborhood.radius;
}

/// Some points that are missing or doubtful, and a distance within which each has its neighbours.
struct Sender {
  bool may_reach(const Box& listeners) const { return squared_gap(box, listeners) <= range * range; }

  Box box;
  double range;
  bool is_missing = false;
  std::uint8_t is_awaited = 0;  ///< It has made a wanted point doubtful.
};

/// What is known of the whole cloud without loading it.
class Surroundings {
 public:
  virtual ~Surroundings() = default;
  /// The boxes of the blocks that touch `box` and are not loaded whole.
  virtual Buffer<Box> missing_within(const Box& box) = 0;
  /// A distance within which each point in the box has `k` others.
  virtual double range_of(const Box& box, std::uint32_t k) = 0;
};

/// The part of a proof that follows messages, which go from points to their neighbours. One may be missing or
/// wrong where a missing or doubtful point is near enough to send it, and to be heeded.
class Hearing {
 public:
  /// The pass that sends, and the doubts around it.
  struct Sending {
    Neighborhood neighborhood;
    std::optional<Doubts> queries;
    Doubts before;
    Doubts after;
  };

  /// `blocks` outlives it, and it outlives its passes.
  Hearing(std::span<const Footing> blocks, Column<double> labels, Column<float> earshots, Runtime& runtime);

  /// The pass to follow the one that sends.
  Pass noting(const Sending& sending);
  /// They must be kept for `doubting`.
  AnyColumn earshots() const { return earshots_; }
  /// Once it has run, finds the senders. A `k` of 0 says that ranges cannot be told from counts. Returns a
  /// box around all that the points may hear.
  Box find_senders(Surroundings& surroundings, std::uint32_t k);
  /// The pass that doubts those who may hear one.
  Pass doubting(Doubts before, Doubts after);

  std::span<const Sender> senders() const { return senders_; }

 private:
  /// A block, and a part of its box.
  using Cell = std::pair<std::uint32_t, int>;
  /// The doubtful points of one cell.
  struct Unsure {
    Box maybe_sending;  ///< Those that were in doubt before, so that it is unknown whether they send.
    Sender sending{{}, 0};
  };

  void note(const Sending& sending, const Batch& batch, std::uint32_t point);
  void list_senders(Surroundings& surroundings, const Box& reached);
  /// Whether the point may hear a sender.
  bool hears(const Label& label, const Vec3& position, double earshot);

  std::span<const Footing> blocks_;
  Column<double> labels_;
  Column<float> earshots_;
  Runtime& runtime_;
  Buffer<float> block_earshots_;
  Buffer<Box> block_senders_;  // Around those that a block may hear.
  std::mutex mutex_;
  std::map<Cell, Unsure, std::less<>, BudgetAllocator<std::pair<const Cell, Unsure>>> unsure_;
  Buffer<Sender> senders_;
  std::optional<BoxTree> tree_;  // Of the senders.
};

}  // namespace pointsweep::job
