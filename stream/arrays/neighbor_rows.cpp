#include "stream/arrays/neighbor_rows.h"

#include <algorithm>
#include <cmath>

namespace pointsweep {

void NeighborRows::put(const Batch& batch) const {
  const std::uint64_t* ids = batch.in(index_column);
  const Vec3* places = batch.in(anchor_column);
  for (std::uint32_t point = batch.first(); point < batch.last(); ++point) {
    const auto neighbors = batch.neighbors(point);
    std::int64_t* row = indices + ids[point] * k;
    for (std::size_t j = 0; j < neighbors.size(); ++j)
      row[j] = static_cast<std::int64_t>(ids[neighbors[j]] - first_candidate);
    std::fill(row + neighbors.size(), row + k, -1);
    double* lengths = distances + ids[point] * k;
    const Vec3 own = places[point];
    for (std::size_t j = 0; j < neighbors.size(); ++j)
      lengths[j] = std::sqrt(squared_distance(own, places[neighbors[j]]));
    std::fill(lengths + neighbors.size(), lengths + k, infinity);
  }
}

void NeighborRows::clear(std::size_t first, std::size_t count) const {
  std::fill_n(indices + first * k, count * k, -1);
  std::fill_n(distances + first * k, count * k, infinity);
}

}  // namespace pointsweep
