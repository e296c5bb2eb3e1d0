#include "operators/common/messages.h"

#include <algorithm>

namespace pointsweep {

Column<std::uint64_t> copy_locations(Cloud& cloud) {
  const auto copy = Column<std::uint64_t>::create();
  const auto compute = [copy](const Batch& batch) {
    std::copy_n(batch.in(location_column) + batch.first(), batch.size(), batch.out(copy) + batch.first());
  };
  cloud.enqueue({{}, {}, {location_column}, {copy}, compute});
  return copy;
}

}  // namespace pointsweep
