#include "operators/selecting/verdict.h"

#include <algorithm>
#include <optional>

namespace pointsweep {

Option Verdict::option() {
  return {.name = "action",
          .kind = Option::Kind::choice,
          .fallback = "remove",
          .help = "What happens to an outlier",
          .choices = {"remove", "mark"}};
}

Needs Verdict::needs() const {
  if (removes_) return {.removes_points = true};
  return {.fields = {"outlier"}, .published_bytes = 1};
}

void Verdict::apply(Scene& scene, Column<std::uint8_t> inliers) const {
  if (removes_) return scene.retain(inliers);
  const auto marks = Column<std::uint8_t>::create();
  const auto earlier = scene.has_field("outlier") ? std::optional(scene.field("outlier")) : std::nullopt;
  const auto compute = [=, marked = scene.tally("marked")](const Batch& batch) {
    const std::uint8_t* inlier = batch.in(inliers);
    const double* was_marked = earlier ? batch.in(*earlier) : nullptr;
    std::uint8_t* is_marked = batch.out(marks);
    for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
      is_marked[i] = inlier[i] == 0 || (was_marked != nullptr && was_marked[i] > 0) ? 1 : 0;
    }
    if (batch.chosen()) *marked += std::count(inlier + batch.first(), inlier + batch.last(), 0);
  };
  scene.enqueue({.reads_own = earlier ? Columns{inliers, *earlier} : Columns{inliers},
                 .writes = {marks},
                 .compute = compute});
  scene.publish(marks, {{"outlier", ScalarType::uint8, std::nullopt}});
}

}  // namespace pointsweep
