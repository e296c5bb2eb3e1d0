#pragma once

#include <cstdint>
#include <deque>
#include <mutex>
#include <optional>
#include <span>
#include <string_view>
#include <utility>
#include <vector>

#include "core/base/moments.h"
#include "pointsweep/step.h"
#include "stream/job/hearing.h"

namespace pointsweep::job {

/// The field in which rows carry the values of `Proving::sum_up` from one phase to the next.
inline constexpr std::string_view summand_field = "\x01summand";

/// How far the steps may be expected to look.
struct Outlook {
  double spacings = 0;  ///< In mean distances between the points of a surface,
  double length = 0;    ///< and in the unit of the coordinates on top.
};

/// Finds the blocks whose results may differ from the whole cloud's, when steps run on part of it.
///
/// A point is doubtful once the ball around its neighbours reaches as far as its clearance, or once it reads
/// what a doubtful neighbour has computed. By induction over the passes, all others have the neighbours and
/// the values that they have in the whole cloud.
class Proof {
 public:
  /// The arguments outlive it. With `moments`, the first step is in its second half.
  explicit Proof(std::span<Footing> blocks, Surroundings* surroundings = nullptr,
                 const Moments* moments = nullptr)
      : blocks_(blocks), surroundings_(surroundings), moments_(moments) {}

  /// The same steps under watch, to be run once, on rows with labels. They share one cloud, apart from
  /// point-wise ones. The proof outlives them.
  Chain watched(const Chain& chain);

  // These follow the run.
  /// False if a step did what no neighbourhood bounds. The blocks then say nothing.
  bool holds() const { return holds_; }
  /// Whether a step has ended after its first half.
  bool has_summed() const { return has_summed_; }
  /// Points outside it had no part in any result that is beyond doubt.
  const Box& looked() const { return looked_; }
  const std::deque<Hearing>& hearings() const { return hearings_; }
  Outlook outlook() const { return outlook_; }

 private:
  class Witness;

  std::span<Footing> blocks_;
  Surroundings* surroundings_;
  const Moments* moments_;
  bool has_summed_ = false;
  bool holds_ = true;
  std::mutex mutex_;
  Box looked_;
  Outlook outlook_;
  std::optional<Doubts> doubts_;
  std::optional<Doubts> counted_;  // The last that have been passed on to the blocks.
  std::deque<Hearing> hearings_;
  std::vector<std::pair<Neighborhood, std::optional<Doubts>>> measured_;  // With their queries.
  bool has_moved_ = false;
  bool is_spent_ = false;  // The next search would be among points that may be missing or misplaced.
};

}  // namespace pointsweep::job
