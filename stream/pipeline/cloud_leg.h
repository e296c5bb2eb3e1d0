#pragma once

#include <cstdint>
#include <memory>
#include <span>

#include "stream/pipeline/loader.h"

namespace pointsweep {

/// Steps that act on the same points, and so share one sort. The arguments outlive it.
class CloudLeg {
 public:
  /// Loads the points for the first of `steps`, and applies as many of them as those points serve. `closers`
  /// follow wherever the points might have been others.
  CloudLeg(RowSource& rows, std::span<const NamedStep> steps, const Chain& closers,
           const RunContext& context);

  std::size_t steps_applied() const { return applied_; }
  /// Runs what is queued. The result may outlive the leg. See `LeftOut` for `non_finite`.
  std::unique_ptr<RowStream> finish(std::span<const std::uint64_t> part_starts, std::uint64_t* non_finite);

 private:
  bool has_changed(const Selection& selection) const;
  void close(const Chain& closers);

  RowSource& rows_;
  Runtime& runtime_;
  bool is_chosen_by_user_;
  bool is_on_grid_;
  std::unique_ptr<Loader> loader_;
  std::unique_ptr<CloudScene> scene_;
  std::size_t applied_ = 0;
};

}  // namespace pointsweep
