#include "operators/resampling/thinning/criterion.h"
#include "operators/resampling/thinning/deviations.h"

namespace pointsweep::thinning {
namespace {

class RbfCriterion final : public Criterion {
 public:
  explicit RbfCriterion(std::uint32_t k) : k_(k) {}

  Column<Deviation> measure(Subset& subset) override {
    const auto column = Column<Deviation>::create();
    const auto compute = [column, tests = subset.tests](const Batch& batch) {
      worst_deviations(batch, tests, {batch.out(column) + batch.first(), batch.size()});
    };
    subset.cloud().enqueue({Neighborhood{k_}, {anchor_column}, subset.tests.columns(), {column}, compute});
    return column;
  }

 private:
  std::uint32_t k_;
};

}  // namespace

std::unique_ptr<Criterion> rbf_criterion(std::uint32_t k) {
  return std::make_unique<RbfCriterion>(k);
}

}  // namespace pointsweep::thinning
