#include "operators/resampling/thinning/criterion.h"

namespace pointsweep::thinning {
namespace {

class RbfCriterion final : public Criterion {
 public:
  explicit RbfCriterion(std::uint32_t k) : k_(k) {}

  Column<Deviation> measure(Subset& subset) override {
    const auto column = Column<Deviation>::create();
    const auto compute = [column, tests = subset.tests](const Batch& batch) {
      Deviation* deviations = batch.out(column);
      std::vector<Vec3f> sites;
      RbfSurface surface;
      for (TestReader reader(tests, batch); reader.next();) {
        neighbor_offsets(batch, reader.point(), sites);
        deviations[reader.point()] = worst_deviation(surface, sites, reader);
      }
    };
    subset.cloud->enqueue({Neighborhood{k_}, {anchor_column}, {subset.tests.ranges}, {column}, compute});
    return column;
  }

 private:
  std::uint32_t k_;
};

}  // namespace

Deviation worst_deviation(RbfSurface& surface, std::span<const Vec3f> sites, TestReader& reader) {
  surface.fit(sites);
  Deviation worst = surface.deviation({});
  reader.for_each([&](const TestPoint& test) { worst.add(surface.deviation(test.offset)); });
  return worst;
}

std::unique_ptr<Criterion> rbf_criterion(std::uint32_t k) {
  return std::make_unique<RbfCriterion>(k);
}

}  // namespace pointsweep::thinning
