#include "operators/common/key_points.h"

namespace pointsweep {

KeyPoints::KeyPoints(Scene& scene) {
  if (scene.has_field(field)) flags_ = scene.field(field);
}

Columns KeyPoints::columns(Columns others) const {
  if (flags_) others.push_back(*flags_);
  return others;
}

Column<std::uint8_t> KeyPoints::spare(Scene& scene, Column<std::uint8_t> verdicts,
                                      std::uint8_t spared) const {
  if (!flags_) return verdicts;
  const auto result = Column<std::uint8_t>::create();
  const auto compute = [=, keys = *this](const Batch& batch) {
    const double* flags = keys.in(batch);
    const std::uint8_t* before = batch.in(verdicts);
    std::uint8_t* after = batch.out(result);
    for (std::uint32_t i = batch.first(); i < batch.last(); ++i)
      after[i] = is_set(flags, i) ? spared : before[i];
  };
  scene.enqueue({.reads_own = columns({verdicts}), .writes = {result}, .compute = compute});
  return result;
}

}  // namespace pointsweep
