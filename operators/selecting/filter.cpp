#include "operators/selecting/filter.h"

#include "core/base/expression.h"

namespace pointsweep {
namespace {

class Filter final : public Step {
 public:
  explicit Filter(const Options& options) : keeps_(options.given("keep")) {
    if (keeps_ == options.given("drop"))
      throw UsageError("give either keep or drop, as in filter:keep=classification == 2");
    condition_ = options.text(keeps_ ? "keep" : "drop");
  }

  Needs needs() const override {
    return {.removes_points = true, .is_pointwise = true, .expressions = {condition_}};
  }

  void apply(Scene& scene) const override {
    const auto values = scene.evaluate(condition_);
    const auto kept = Column<std::uint8_t>::create();
    const auto compute = [=, keeps = keeps_](const Batch& batch) {
      const double* value = batch.in(values);
      std::uint8_t* is_kept = batch.out(kept);
      for (std::uint32_t i = batch.first(); i < batch.last(); ++i)
        is_kept[i] = Expression::is_true(value[i]) == keeps ? 1 : 0;
    };
    scene.enqueue({.reads_own = {values}, .writes = {kept}, .compute = compute});
    scene.retain(kept);
  }

 private:
  bool keeps_;
  std::string condition_;
};

}  // namespace

StepInfo filter_step() {
  return {
      .name = "filter",
      .summary = "Keep or drop the points for which an expression holds",
      .effect = "removes points",
      .options = {{.name = "keep",
                   .kind = Option::Kind::expression,
                   .help = "Such as classification in (2, 9) && z < 300"},
                  {.name = "drop", .kind = Option::Kind::expression, .help = "Such as noise || withheld"}},
      .make = [](const Options& options) { return std::make_unique<Filter>(options); },
      .takes_among = false};
}

}  // namespace pointsweep
