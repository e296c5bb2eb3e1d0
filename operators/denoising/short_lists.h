#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <span>

#include "operators/denoising/sheet_kernels.h"

namespace pointsweep {

inline constexpr std::uint32_t short_fit_run = 32;

/// Fits a few points at a time, each to as many of its nearest neighbours as `length(point)` says, and calls
/// `visit(short batch, first, planes)`. Runs whose lengths are all 0 cost nothing, and are not visited.
template <class Length, class Visitor>
void for_each_short_fit(const Batch& batch, const Vec3* positions, Length length, Visitor visit) {
  constexpr std::uint32_t run = short_fit_run;
  std::array<std::uint32_t, run + 1> starts{};
  std::array<std::uint32_t, std::size_t{run} * most_sheet_neighbors> entries;
  std::array<PlaneFit, run> planes;
  for (std::uint32_t first = batch.first(); first < batch.last();) {
    if (length(first) == 0) {
      ++first;
      continue;
    }
    std::uint32_t count = 0;
    for (std::uint32_t i = 0; i < std::min(run, batch.last() - first); ++i) {
      const std::uint32_t wanted = length(first + i);
      std::copy_n(batch.neighbors(first + i).begin(), wanted, entries.begin() + starts[i]);
      starts[i + 1] = starts[i] + wanted;
      if (wanted > 0) count = i + 1;
    }
    const Batch shortened(first, first + count, {starts.data(), entries.data(), most_sheet_neighbors}, {});
    fit_planes(shortened, positions, FitWeight::uniform, first, std::span(planes).first(count));
    visit(shortened, first, std::span<const PlaneFit>(planes).first(count));
    first += count;
  }
}

}  // namespace pointsweep
