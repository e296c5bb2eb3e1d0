#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>

#include "pointsweep/pass.h"

namespace pointsweep {

/// What `denoise` has found at a point, and so does to it. All is 0 where it has found no sheet.
struct Treatment {
  float noise = 0;     ///< A standard deviation.
  float spacing = 0;   ///< The root of the area that a point stands for.
  float strength = 0;  ///< The share of its move that the point makes.
  float calm = 0;      ///< 1 on a sheet without detail, which may be smoothed widely; 0 on one full of it.
  float gap = 0;       ///< To a second sheet; 0 if there is none.
};

/// One of the searches of `denoise`.
struct Search {
  std::uint32_t k;
  std::optional<Column<std::uint8_t>> queries;

  Pass pass(Columns reads, Columns reads_own, Columns writes,
            std::function<void(const Batch&)> compute) const {
    if (queries) reads_own.push_back(*queries);
    return {Neighborhood{k},   std::move(reads),   std::move(reads_own),
            std::move(writes), std::move(compute), queries};
  }
};

/// The lists of a `Search`, which are empty but for its queries.
class QueryLists {
 public:
  QueryLists(const Search& search, const Batch& batch)
      : batch_(batch), queries_(search.queries ? batch.in(*search.queries) : nullptr) {}

  std::span<const std::uint32_t> operator[](std::uint32_t point) const {
    if (queries_ != nullptr && queries_[point] == 0) return {};
    return batch_.neighbors(point);
  }

 private:
  const Batch& batch_;
  const std::uint8_t* queries_;
};

/// 0 up to `none`, 1 from `all` on, and linear between. `all` may be the smaller. NaN gives 0.
inline float ramp(float value, float none, float all) {
  return std::min(1.0F, std::max(0.0F, (value - none) / (all - none)));
}

}  // namespace pointsweep
