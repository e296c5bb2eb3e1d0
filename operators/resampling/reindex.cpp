#include "operators/resampling/reindex.h"

namespace pointsweep {
namespace {

class Reindex final : public Step {
 public:
  void apply(Scene& scene) const override { scene.reindex(); }
};

}  // namespace

StepInfo reindex_step() {
  return {.name = "reindex",
          .summary = "Find neighbourhoods afresh, after points have moved",
          .effect = "the neighbourhoods that later steps see",
          .make = [](const Options&) { return std::make_unique<Reindex>(); },
          .takes_among = false};
}

}  // namespace pointsweep
