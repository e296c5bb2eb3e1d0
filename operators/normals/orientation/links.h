#pragma once

#include <cstdint>
#include <span>

#include "operators/normals/orientation/forest.h"

namespace pointsweep::orientation {

/// Finds the edges from a batch's points to other fragments, without those that the batch can tell are not
/// in the forest. One for each thread.
class LinkFinder {
 public:
  explicit LinkFinder(Charge charge)
      : links_(charge), latest_(remembered, 0, charge), fragments_(charge), sets_(charge) {}

  /// Valid until the next call.
  std::span<const Link> find(const Batch& batch, const Graph& graph, const Signed* labels);

 private:
  static constexpr std::size_t remembered = 2048;

  void offer(const Link& link);
  void drop_cycles();
  Signed root_of(std::uint64_t fragment);

  Buffer<Link> links_;
  Buffer<std::uint32_t> latest_;     // By a hash of two fragments, where the link between them may be.
  Buffer<std::uint64_t> fragments_;  // An open-addressed table; a fragment's slot is its number in `sets_`.
  SignedSets sets_;
};

}  // namespace pointsweep::orientation
