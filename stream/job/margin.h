#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <span>

#include "stream/input/row_access.h"
#include "stream/job/hearing.h"
#include "stream/job/stock.h"

namespace pointsweep::job {

inline bool touch(const Box& a, const Box& b) {
  return !a.empty() && !b.empty() && squared_gap(a, b) == 0;
}

/// Chooses what a shard loads around the blocks that it wants, round by round, and tells how far each point
/// is from what is left out. The choice affects only speed.
///
/// The first round takes the points in a rectangle around the territory. Each later one takes whole blocks
/// around those that are still wanted, and more of them than the last.
class Margin final : public Surroundings {
 public:
  using Addresses = Stock::Addresses;

  /// The references outlive it.
  Margin(Stock& stock, const Span& span, const Catalog& catalog, Runtime& runtime);

  /// A survey's boxes are in the input's own grid, whose doubles may differ by so much from a merge's.
  double rounding_at(const Box& box) const;
  /// The box, grown by that; an empty one stays empty.
  Box with_rounding(const Box& box) const { return box.empty() ? box : grown(box, rounding_at(box)); }

  /// The blocks to read in the next round, which include `wanted`.
  Addresses take(const Addresses& wanted, const Box& territory);
  /// The clearance of all rows of such a block, if it lies so deep in the territory that one figure will do.
  std::optional<double> inner_clearance(const Block& block) const;
  /// Otherwise this gives each row its clearance, or less; a negative one if it is not to be loaded.
  void measure(const Block& block, const BlockPositions& positions, std::span<double> clearances);
  /// Follows the last `measure` of a round.
  void put_back();
  /// Later rounds also load the surroundings of a sender, if it is awaited.
  void note(const Sender& sender);
  /// The same for a block that is wanted again, whose points have looked so far.
  void note(BlockAddress address, double radius) { radii_[address] = radius; }

  Buffer<Box> missing_within(const Box& box) override;
  double range_of(const Box& box, std::uint32_t k) override;
  /// Around the blocks whose counts `range_of` has relied on.
  const Box& counted() const { return counted_; }

 private:
  double spacing_around(const Addresses& blocks);
  Addresses take_rectangle(const Addresses& wanted, const Box& territory);
  Addresses take_blocks(const Addresses& wanted);
  void take_near(const Box& box, double limit);
  double lessened(double distance, const Box& box) const;
  void measure_in_rectangle(const Block& block, const BlockPositions& positions,
                            std::span<double> clearances);
  void measure_among_blocks(const Block& block, const BlockPositions& positions,
                            std::span<double> clearances);

  Stock& stock_;
  const Span& span_;
  const Catalog& catalog_;
  Runtime& runtime_;
  int round_ = -1;
  double width_ = 0;  // In the first round.
  Box rectangle_;
  Addresses whole_;  // The blocks of which this round loads every point.
  Buffer<Sender> awaited_;
  std::map<BlockAddress, double> radii_;
  Box counted_;
};

}  // namespace pointsweep::job
