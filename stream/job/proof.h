#pragma once

#include <cstdint>
#include <functional>
#include <mutex>
#include <optional>
#include <span>
#include <string_view>
#include <utility>
#include <vector>

#include "core/base/moments.h"
#include "core/storage/runtime.h"
#include "pointsweep/step.h"

namespace pointsweep::job {

/// The field in which a shard's rows carry their `Label`. No file has this name.
inline constexpr std::string_view label_field = "\x01label";

/// The field in which rows carry the values of `Proving::sum_up` from one phase to the next.
inline constexpr std::string_view summand_field = "\x01summand";

inline Box grown(const Box& box, double radius) {
  const Vec3 all{radius, radius, radius};
  return {box.lo - all, box.hi + all};
}

/// A row's block, and a distance within which no point is missing, in so few bits that a double holds them.
struct Label {
  static std::uint64_t of(std::uint32_t block, double clearance);
  explicit Label(std::uint64_t bits);

  std::uint32_t block;
  double clearance;
};

/// A block of a shard, as the proof sees it.
struct Footing {
  Box box;
  std::uint8_t is_doubtful = 0;
  bool is_wanted = false;
  double reach = 0;  ///< See `Proving::listen`.
};

/// A block that is missing or doubtful, and a distance within which each of its points has its neighbours.
struct Sender {
  Box box;
  double range;
  bool is_awaited = false;  ///< It has made a wanted block doubtful.
};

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
  /// Gives the senders within `reached` whose `k` neighbours may lie in `listeners`. A `k` of 0 says that
  /// their ranges cannot be told from counts. The result lasts until the next call.
  using FindSenders =
      std::function<std::span<Sender>(const Box& reached, const Box& listeners, std::uint32_t k)>;

  /// `blocks` outlives it. With `moments`, the first step is in its second half.
  explicit Proof(std::span<Footing> blocks, FindSenders find_senders = {}, const Moments* moments = nullptr)
      : blocks_(blocks), find_senders_(std::move(find_senders)), moments_(moments) {}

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
  Outlook outlook() const { return outlook_; }

 private:
  class Witness;
  using Doubts = Column<std::uint8_t>;

  std::span<Footing> blocks_;
  FindSenders find_senders_;
  const Moments* moments_;
  bool has_summed_ = false;
  bool holds_ = true;
  std::mutex mutex_;
  Box looked_;
  Outlook outlook_;
  std::optional<Doubts> doubts_;
  std::vector<std::pair<Neighborhood, std::optional<Doubts>>> measured_;  // With their queries.
  bool has_moved_ = false;
  bool is_spent_ = false;  // The next search would be among points that may be missing or misplaced.
};

}  // namespace pointsweep::job
